//! The secrets from a recovery key.
