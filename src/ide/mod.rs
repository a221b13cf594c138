//! Editor features as plain data. Knows nothing of the protocol.
