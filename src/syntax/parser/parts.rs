//! Splits a very large file between its top-level items, so that threads can share the parsing.

use std::ops::Range;

use crate::syntax::ast::File;
use crate::syntax::lexer::{Kind, Token};

/// About 7,000 lines. Below that, one thread is done before a second could help.
const PART_TOKENS: usize = 50_000;

/// Ranges of tokens that each end in `};` outside any bracket, and together cover the file.
pub(super) fn split(tokens: &[Token]) -> Vec<Range<usize>> {
    let (mut parts, mut start, mut at) = (Vec::new(), 0, 0);
    while tokens.len() - start > 2 * PART_TOKENS && at + 1 < tokens.len() {
        let is_boundary =
            tokens[at].kind == Kind::CloseBrace && tokens[at + 1].kind == Kind::Semicolon;
        if is_boundary && at - start > PART_TOKENS && tokens[at + 2].kind != Kind::Else {
            parts.push(start..at + 2);
            start = at + 2;
        }
        at = tokens[at].closer().unwrap_or(at + 1);
    }
    parts.push(start..tokens.len());
    parts
}

impl File {
    pub(super) fn followed_by(mut self, next: File) -> File {
        let File { functions, structs, traits, uses, exported_types, inline_modules, statements } =
            next;
        self.functions.extend(functions);
        self.structs.extend(structs);
        self.traits.extend(traits);
        self.uses.extend(uses);
        self.exported_types.extend(exported_types);
        self.inline_modules.extend(inline_modules);
        self.statements.extend(statements);
        self
    }
}
