//! What an app gives a login, and what a login asks of it.

pub(crate) mod account;
pub(crate) mod callbacks;
pub(crate) mod options;
mod prompt_constructors;
pub(crate) mod prompts;
