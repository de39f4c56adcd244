//! `m!(a, b)` macros, expanded while parsing.
//!
//! A call parses the macro's body afresh. Each parameter becomes a copy of its argument's tree,
//! each variable that the body declares gets a name that the caller cannot write, and everything
//! from the body takes the span of the call.

use rustc_hash::FxHashMap;
use smol_str::format_smolstr;

use super::expressions::constant;
use super::{Cause, Error, Parsed, Parser};
use crate::limits;
use crate::syntax::Span;
use crate::syntax::ast::{Expr, ExprKind, HYGIENE_MARK, Ident, Literal, Name, Unary};
use crate::syntax::lexer::Kind;

#[derive(Clone)]
struct Definition {
    parameters: Vec<Name>,
    has_rest: bool,
    /// The indices of the body's braces.
    body: std::ops::Range<usize>,
}

/// What copying an argument costs.
#[derive(Clone, Copy)]
struct Weight {
    tokens: usize,
    depth: usize,
}

struct Expansion {
    call_site: Span,
    serial: usize,
    arguments: Vec<(Name, Expr, Weight)>,
    declared: Vec<Name>,
}

#[derive(Default)]
pub(super) struct Macros<'a> {
    definitions: FxHashMap<&'a str, Definition>,
    expansions: Vec<Expansion>,
    is_in_definition: bool,
    calls: usize,
    tokens: usize,
    deepest: usize,
}

impl Macros<'_> {
    pub fn call_site(&self) -> Option<Span> {
        self.expansions.first().map(|outermost| outermost.call_site)
    }

    pub fn is_in_body(&self) -> bool {
        self.is_in_definition || !self.expansions.is_empty()
    }

    pub fn note_depth(&mut self, depth: usize) {
        self.deepest = self.deepest.max(depth);
    }

    fn argument(&self, name: &Name) -> Option<(&Expr, Weight)> {
        let found = self.expansions.last()?.arguments.iter().find(|(it, ..)| it == name)?;
        Some((&found.1, found.2))
    }

    /// The name that was passed for `name`, if it is a parameter.
    fn passed_name(&self, name: &Name) -> Option<Name> {
        match &self.argument(name)?.0.kind {
            ExprKind::Name(passed) => Some(passed.clone()),
            _ => None,
        }
    }
}

impl Expansion {
    fn hidden(&self, name: &Name) -> Name {
        format_smolstr!("{name}{HYGIENE_MARK}{}", self.serial)
    }
}

impl Parser<'_> {
    /// Finds every definition first, since a macro may be called above it. Tells if there is one.
    pub(super) fn find_macros(&mut self) -> bool {
        for (index, token) in self.tokens.iter().enumerate() {
            if token.kind == Kind::Ident && self.text.as_bytes()[token.span.range()] == *b"macro" {
                self.at = index + 1;
                let name = self.text_at(1);
                if let Ok(definition) = self.macro_header() {
                    self.macros.definitions.entry(name).or_insert(definition);
                }
            }
        }
        self.at = 0;
        !self.macros.definitions.is_empty()
    }

    fn macro_header(&mut self) -> Parsed<Definition> {
        self.expect(Kind::Colon)?;
        self.word()?;
        self.expect(Kind::Assign)?;
        self.expect(Kind::OpenParen)?;
        let mut has_rest = false;
        let parameters = self.list(Kind::CloseParen, |parser| {
            has_rest = parser.eat(Kind::Rest);
            Ok(parser.word()?.name)
        })?;
        match self.token(self.at).closer().filter(|_| self.is(Kind::OpenBrace)) {
            Some(closer) => Ok(Definition { parameters, has_rest, body: self.at..closer }),
            None => self.expected("a block"),
        }
    }

    pub(super) fn macro_definition(&mut self) -> Parsed<Name> {
        let name = self.text_at(1);
        let definition = self.macro_header()?;
        let outside = std::mem::replace(&mut self.macros.is_in_definition, true);
        let body = self.discarding(Parser::block);
        self.macros.is_in_definition = outside;
        // A broken body is reported here, once, and not again at each call.
        match body {
            Ok(()) => self.macros.definitions.insert(name, definition),
            Err(_) => self.macros.definitions.remove(name),
        };
        body.map(|()| name.into())
    }

    pub(super) fn macro_call(&mut self) -> Parsed<ExprKind> {
        let (start, name) = (self.at, self.text_at(0));
        self.at += 3;
        let definition = self.macros.definitions.get(name).cloned();
        if name == "cfg" && definition.is_none() {
            let holds = self.predicate()?;
            return self.expect(Kind::CloseParen).map(|()| ExprKind::Literal(Literal::Bool(holds)));
        }
        let arguments = self.list(Kind::CloseParen, Parser::weighed_expression)?;
        let span = self.span_from(start);
        if let Some(definition) = definition.filter(|_| !self.macros.is_in_definition) {
            return self.expand(definition, arguments, span);
        }
        let mut arguments = arguments.into_iter().map(|(argument, _)| argument);
        Ok(match name {
            "assert" => {
                ExprKind::Unary(Unary::Assert, Box::new(arguments.next().unwrap_or(constant(span))))
            }
            "todo" | "unreachable" => ExprKind::Unary(Unary::Abort, Box::new(constant(span))),
            _ => {
                let callee = Expr { kind: ExprKind::Name(format_smolstr!("{name}!")), span };
                ExprKind::Call(Box::new(callee), arguments.collect())
            }
        })
    }

    fn weighed_expression(&mut self) -> Parsed<(Expr, Weight)> {
        let (start, produced) = (self.at, self.macros.tokens);
        let outside = std::mem::replace(&mut self.macros.deepest, self.depth);
        let expression = self.expression()?;
        let tokens = self.at - start + self.macros.tokens - produced;
        let weight = Weight { tokens, depth: self.macros.deepest - self.depth };
        self.macros.note_depth(outside);
        Ok((expression, weight))
    }

    fn expand(
        &mut self,
        definition: Definition,
        mut arguments: Vec<(Expr, Weight)>,
        call_site: Span,
    ) -> Parsed<ExprKind> {
        let refuse = |cause: Cause| Err(Error { token: self.at, span: call_site, cause });
        if definition.has_rest && arguments.len() + 1 >= definition.parameters.len() {
            let (rest, weights): (Vec<Expr>, Vec<Weight>) =
                arguments.drain(definition.parameters.len() - 1..).unzip();
            let tokens = weights.iter().map(|it| it.tokens).sum();
            let depth = weights.iter().map(|it| it.depth).max().unwrap_or(0) + 1;
            arguments.push((
                Expr { kind: ExprKind::Array(rest), span: call_site },
                Weight { tokens, depth },
            ));
        }
        self.macros.calls += 1;
        self.macros.tokens += definition.body.len();
        if arguments.len() != definition.parameters.len() {
            return refuse(Cause::MacroArguments {
                wanted: definition.parameters.len() as u32,
                given: arguments.len() as u32,
            });
        } else if self.macros.expansions.len() >= limits::EXPANSION_DEPTH {
            return refuse(Cause::MacroTooDeep);
        } else if self.macros.tokens > limits::MACRO_TOKENS {
            return refuse(Cause::MacroTooLarge);
        }
        let arguments = definition.parameters.into_iter().zip(arguments);
        self.macros.expansions.push(Expansion {
            call_site,
            serial: self.macros.calls,
            arguments: arguments.map(|(name, (value, weight))| (name, value, weight)).collect(),
            declared: Vec::new(),
        });
        let after_call = std::mem::replace(&mut self.at, definition.body.start);
        let body = self.bracketed(Parser::block);
        self.at = after_call;
        self.macros.expansions.pop();
        Ok(ExprKind::Expansion(Box::new(body?)))
    }

    /// What a name means as an expression, given the expansion that it stands in.
    pub(super) fn resolve(&mut self, Ident { name, span }: Ident) -> Parsed<Expr> {
        let Some(expansion) = self.macros.expansions.last() else {
            return Ok(Expr { kind: ExprKind::Name(name), span });
        };
        if expansion.declared.contains(&name) {
            return Ok(Expr { kind: ExprKind::Name(expansion.hidden(&name)), span });
        }
        let Some((argument, weight)) = self.macros.argument(&name) else {
            return Ok(Expr { kind: ExprKind::Name(name), span });
        };
        if self.macros.tokens + weight.tokens > limits::MACRO_TOKENS {
            return Err(self.error(Cause::MacroTooLarge));
        }
        let argument = argument.clone();
        self.macros.tokens += weight.tokens;
        self.depth += weight.depth;
        let fits = self.deepen();
        self.depth -= weight.depth + 1;
        fits.map(|()| argument)
    }

    /// The name under which a variable declared here is known.
    pub(super) fn declare(&mut self, mut ident: Ident) -> Ident {
        if let Some(passed) = self.macros.passed_name(&ident.name) {
            ident.name = passed;
        } else if let Some(expansion) = self.macros.expansions.last_mut() {
            expansion.declared.push(ident.name.clone());
            ident.name = expansion.hidden(&ident.name);
        }
        ident
    }

    /// The name of an item or a type, which a macro's caller may supply.
    pub(super) fn item_name(&mut self) -> Parsed<Ident> {
        let ident = self.word()?;
        Ok(Ident { name: self.macros.passed_name(&ident.name).unwrap_or(ident.name), ..ident })
    }

    /// Parses a scope, after which the names declared in it mean the caller's again.
    pub(super) fn scoped<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let outer = self.macros.expansions.last().map_or(0, |it| it.declared.len());
        let parsed = parse(self);
        if let Some(expansion) = self.macros.expansions.last_mut() {
            expansion.declared.truncate(outer);
        }
        parsed
    }
}
