//! Fast adaptive uniformization: explores while solving and drops improbable markings.
