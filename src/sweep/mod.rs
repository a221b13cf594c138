//! One set of properties over many values of the constants.
