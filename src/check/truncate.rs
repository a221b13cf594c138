//! Answers a time-bounded property on the probable markings alone.
