//! The statements that start with a full stop.

use std::ops::Range;

use super::tokens::Kind;
use super::{Mistake, Parsed, Parser, Statement, TypeDefinition, Word, unescape};
use crate::datalog::program::Parameter;

/// What Soufflé allows after a declaration's columns.
const QUALIFIERS: &[&str] = &[
    "brie",
    "btree",
    "btree_delete",
    "choice",
    "eqrel",
    "inline",
    "input",
    "magic",
    "no_inline",
    "no_magic",
    "output",
    "overridable",
    "printsize",
];

impl<'a> Parser<'a> {
    pub(super) fn directive(&mut self, statements: &mut Vec<Statement<'a>>) -> Parsed<()> {
        let before = self.previous_end..self.current().span.start;
        self.advance();
        let Word { text: directive, span } = self.name("a directive")?;
        match directive {
            "type" => statements.push(self.type_definition()?),
            "decl" => {
                let names = self.relation_names()?;
                let columns = self.parenthesized(|parser| {
                    let column = parser.name("a column name")?;
                    parser.expect(":", "`:` and the column's type")?;
                    Ok((column, parser.name("a type name")?))
                })?;
                self.refuse_qualifier()?;
                statements.extend(names.into_iter().map(|name| Statement::Declaration {
                    name,
                    columns: columns.clone(),
                    doc: doc_comment(self.source, &before),
                }));
            }
            "input" | "output" => {
                let names = self.relation_names()?;
                let parameters = match self.peek(0) {
                    "(" => self.parenthesized(Parser::parameter)?,
                    _ => Vec::new(),
                };
                let wrap = if directive == "input" { Statement::Input } else { Statement::Output };
                statements.extend(names.into_iter().map(|name| wrap(name, parameters.clone())));
            }
            "include" if self.kind() == Kind::Text => {
                let Word { text, span } = self.advance();
                statements.push(Statement::Include { path: unquote(text), span });
            }
            "include" => return Err(self.unexpected("a path in double quotes")),
            // No file is ever included twice.
            "once" => {}
            "comp" | "init" | "override" => {
                return Err(Mistake::unsupported(&span, &format!("a component (`.{directive}`)")));
            }
            "functor" | "lattice" | "limitsize" | "number_type" | "plan" | "pragma"
            | "printsize" | "symbol_type" => {
                return Err(Mistake::unsupported(&span, &format!("the directive `.{directive}`")));
            }
            other => {
                return Err(Mistake::new(&span, format!("unknown directive `.{other}`")).help(
                    "the directives are `.type`, `.decl`, `.input`, `.output` and `.include`",
                ));
            }
        }
        Ok(())
    }

    pub(super) fn preprocessor_line(&self) -> Mistake {
        let (span, name) = (&self.current().span, self.peek(1));
        let refusal = Mistake::unsupported(span, &format!("the preprocessor's `#{name}`"));
        match name {
            "include" => refusal.help("write `.include`"),
            "define" | "undef" | "if" | "ifdef" | "ifndef" | "pragma" => refusal,
            _ => self.unexpected("a rule or a directive"),
        }
    }

    fn relation_names(&mut self) -> Parsed<Vec<Word<'a>>> {
        self.separated(",", |parser| parser.name("a relation name"))
    }

    fn refuse_qualifier(&self) -> Parsed<()> {
        let Word { text, span } = self.current();
        if self.peek(1) == "(" || !QUALIFIERS.contains(text) {
            return Ok(());
        }
        let name = if *text == "choice" { "choice-domain" } else { text };
        Err(Mistake::unsupported(span, &format!("the qualifier `{name}`")))
    }

    fn type_definition(&mut self) -> Parsed<Statement<'a>> {
        let name = self.name("a type name")?;
        let definition = if self.eat("<:") {
            TypeDefinition::Subtype(self.name("a type name")?)
        } else if !self.eat("=") {
            TypeDefinition::Subtype(Word { text: "symbol", span: name.span.clone() })
        } else if self.peek(0) == "[" {
            return Err(Mistake::unsupported(&self.current().span, "a record type"));
        } else {
            TypeDefinition::Union(self.separated("|", |parser| parser.name("a type name"))?)
        };
        if self.peek(0) == "{" {
            return Err(Mistake::unsupported(&name.span, "an algebraic data type (ADT)"));
        }
        Ok(Statement::Type { name, definition })
    }

    fn parameter(&mut self) -> Parsed<Parameter> {
        let name = self.name("a parameter name")?.text.into();
        self.expect("=", "`=`")?;
        let sign = if self.eat("-") { "-" } else { "" };
        let value = match self.kind() {
            Kind::Text => unquote(self.advance().text),
            Kind::Name | Kind::Number => format!("{sign}{}", self.advance().text),
            _ => return Err(self.unexpected("a name or a constant")),
        };
        Ok(Parameter { name, value })
    }
}

fn unquote(string: &str) -> String {
    unescape(&string[1..string.len() - 1], false)
}

/// The `///` lines at the end of the text before a declaration.
fn doc_comment<'a>(source: &'a str, before: &Range<usize>) -> Vec<Word<'a>> {
    let gap = source[before.clone()].trim_end();
    let mut next = before.start + gap.len() + 1;
    let lines = gap.rsplit('\n').map_while(|line| {
        next -= line.len() + 1;
        let (end, text) = (next + line.trim_end().len(), line.trim().strip_prefix("///")?.trim());
        Some(Word { text, span: end - text.len()..end })
    });
    let mut lines: Vec<Word> = lines.collect();
    lines.reverse();
    lines
}
