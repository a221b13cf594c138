//! The language server and its worker process.
