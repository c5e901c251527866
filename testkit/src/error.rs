//! The kit's one error type.

use std::fmt;

/// Why the kit could not do what a test asked.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Error)]
#[uniffi(flat_error)]
pub enum TestKitError {
    /// The homeserver could not start.
    Start(String),
    /// No grant with that user code is waiting for consent.
    NoPendingGrant,
    /// MAS would not let the person consent to the scope that the new device asked for.
    ScopeRefused(String),
    /// The scripted device cannot take this step.
    Script(String),
}

impl fmt::Display for TestKitError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Start(cause) => write!(f, "the test homeserver could not start: {cause}"),
            Self::NoPendingGrant => f.write_str("no such grant is waiting for consent"),
            Self::ScopeRefused(rule) => write!(f, "the scope is refused: {rule}"),
            Self::Script(cause) => write!(f, "the scripted device cannot go on: {cause}"),
        }
    }
}

impl std::error::Error for TestKitError {}
