//! `#[..]` attributes, and the predicates of `cfg`.

use super::{Parsed, Parser};
use crate::syntax::ast::Name;
use crate::syntax::lexer::Kind;

/// Verdicts must not depend on the machine that checks, so `cfg` sees one fixed debug build.
const TARGET_OS: &str = "linux";
const TARGET_ARCH: &str = "x86_64";

#[derive(Default)]
pub(super) struct Attributes {
    pub is_removed: bool,
    pub destroys: Vec<Name>,
}

impl Parser<'_> {
    pub(super) fn attributes(&mut self) -> Parsed<Attributes> {
        let mut attributes = Attributes::default();
        while self.is(Kind::Hash) && self.peek(1) == Kind::OpenBracket {
            let bracket = self.at + 1;
            let name = if self.peek(3) == Kind::OpenParen { self.text_at(2) } else { "" };
            self.at += 4;
            match name {
                "cfg" => attributes.is_removed |= self.attempt(Parser::predicate)? == Some(false),
                "destroys_arena" => {
                    let names = self.attempt(|it| it.list(Kind::CloseParen, Parser::word))?;
                    attributes.destroys.extend(names.into_iter().flatten().map(|it| it.name));
                }
                _ => {}
            }
            self.at = bracket;
            self.skip_brackets()?;
        }
        Ok(attributes)
    }

    pub(super) fn predicate(&mut self) -> Parsed<bool> {
        let key = self.word()?.name;
        if self.eat(Kind::OpenParen) {
            let values = self.nested(|it| it.list(Kind::CloseParen, Parser::predicate))?;
            return Ok(match key.as_str() {
                "not" => !values.contains(&true),
                "any" => values.contains(&true),
                "all" => !values.contains(&false),
                _ => true,
            });
        }
        if !self.eat(Kind::Assign) {
            return Ok(key != "release" && key != "false");
        }
        let value = self.text_at(0).trim_matches('"');
        if !self.eat(Kind::String) && !self.eat(Kind::Integer) {
            self.word()?;
        }
        Ok(match key.as_str() {
            "target_os" => value == TARGET_OS,
            "target_arch" => value == TARGET_ARCH,
            "target" => value == TARGET_OS || value == TARGET_ARCH,
            other => other != "feature",
        })
    }
}
