//! Why a run could not be done.

use std::fmt::Display;
use std::path::Path;

use crate::datalog::RuleError;

/// A run could not be done: a file is missing, say, or a rule has a mistake in it.
///
/// What is wrong with the checked program is never an `Error`, but a
/// [`Diagnostic`](crate::Diagnostic).
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Error(pub(crate) Cause);

#[derive(Debug, thiserror::Error)]
pub(crate) enum Cause {
    #[error("{0}")]
    Message(String),
    #[error("{}", lines(.0))]
    Rules(Vec<RuleError>),
    #[error("{}", .0.iter().map(Error::to_string).collect::<Vec<_>>().join("\n"))]
    Several(Vec<Error>),
    #[error("cannot write the output: {0}")]
    Output(std::io::Error),
}

fn lines(errors: &[RuleError]) -> String {
    errors.iter().map(|it| format!("{}: {}", it.site, it.message)).collect::<Vec<_>>().join("\n")
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Error {
        Error(Cause::Message(message.into()))
    }

    pub(crate) fn path(path: &Path, reason: impl Display) -> Error {
        Error::new(format!("{}: {reason}", path.display()))
    }

    pub(crate) fn rules(errors: impl IntoIterator<Item = RuleError>) -> Error {
        Error(Cause::Rules(errors.into_iter().collect()))
    }

    pub(crate) fn several(errors: Vec<Error>) -> Error {
        Error(Cause::Several(errors))
    }

    pub(crate) fn output(error: impl Into<std::io::Error>) -> Error {
        Error(Cause::Output(error.into()))
    }
}
