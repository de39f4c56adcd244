//! Nitpick text to a syntax tree: [`preprocess`], then [`lexer`], then [`parser`].
//!
//! Parsing always yields a tree, along with a list of problems. Macros are expanded and `cfg` is
//! applied on the way, and every span points at text that the user wrote.
//!
//! Invariant: nothing here resolves a name or reads an import.

pub(crate) mod ast;
mod lexer;
mod parser;
mod preprocess;
mod sources;

use std::path::Path;
use std::sync::Arc;

pub(crate) use sources::{Sources, Span};

use crate::overlay::Overlay;
use crate::text::TextFile;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ProblemKind {
    Syntax,
    Limit,
    MissingInclude,
}

#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub kind: ProblemKind,
    pub span: Span,
    pub message: String,
}

#[derive(Clone)]
pub(crate) struct Parse {
    pub sources: Sources,
    pub file: Arc<ast::File>,
    pub problems: Vec<Problem>,
}

/// `path` is where the text came from, for `%include`.
pub(crate) fn parse(text: TextFile, path: &Path, overlay: &Overlay) -> Parse {
    let mut sources = Sources::new(text);
    let mut problems = Vec::new();
    let file = match preprocess::run(&mut sources, path, overlay, &mut problems) {
        Some(expanded) => parser::parse(&expanded.text, Some(&expanded.origins), &mut problems),
        None => parser::parse(&sources.main().text, None, &mut problems),
    };
    Parse { sources, file: Arc::new(file), problems }
}
