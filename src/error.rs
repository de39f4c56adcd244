//! Why a run could not be done.

use std::fmt::Display;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::datalog::RuleError;
use crate::text::TextFile;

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
    #[error("{}:{}: {}", .0.file.name, .0.file.line_of(.0.range.start), .0.message)]
    Located(Box<Mistake>),
    #[error("cannot write the output: {0}")]
    Output(std::io::Error),
}

/// A mistake in a configuration or a baseline.
#[derive(Debug)]
pub(crate) struct Mistake {
    pub file: Arc<TextFile>,
    pub range: Range<usize>,
    pub message: String,
    pub help: Option<String>,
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

    pub(crate) fn located(
        file: &Arc<TextFile>,
        range: Range<usize>,
        message: impl Into<String>,
        help: Option<String>,
    ) -> Error {
        let range =
            file.text.floor_char_boundary(range.start)..file.text.floor_char_boundary(range.end);
        let mistake = Mistake { file: file.clone(), range, message: message.into(), help };
        Error(Cause::Located(Box::new(mistake)))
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
