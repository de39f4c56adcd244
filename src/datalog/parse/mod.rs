//! Rule text to syntax trees. Names are not resolved here.
//!
//! No word is reserved: `count` or `band` is a keyword only where a name could not stand.

mod directives;
mod terms;
mod tokens;
mod tree;

use std::ops::Range;

use self::tokens::Kind;
pub(super) use self::tokens::{Word, bare_names, unescape};
pub(super) use self::tree::*;
use super::program::Operator;

/// Brackets and operators inside one another.
const MAX_DEPTH: usize = 100;

pub(super) struct Mistake {
    pub span: Range<usize>,
    pub message: String,
    pub help: Option<String>,
}

impl Mistake {
    pub fn new(span: &Range<usize>, message: impl Into<String>) -> Self {
        Mistake { span: span.clone(), message: message.into(), help: None }
    }

    /// For a part of Soufflé's language that this one lacks.
    pub fn unsupported(span: &Range<usize>, feature: &str) -> Self {
        Mistake::new(span, format!("{feature} is not supported"))
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Mistake { help: Some(help.into()), ..self }
    }
}

type Parsed<T> = Result<T, Mistake>;

pub(super) fn file(text: &str) -> Parsed<Vec<Statement<'_>>> {
    let mut parser = Parser::new(text);
    let mut statements = Vec::new();
    while parser.kind() != Kind::End {
        match parser.peek(0) {
            "." => parser.directive(&mut statements)?,
            "#" => return Err(parser.preprocessor_line()),
            _ => statements.push(parser.rule()?),
        }
    }
    Ok(statements)
}

/// A rule body on its own, with or without the final full stop.
pub(super) fn query(text: &str) -> Parsed<Alternatives<'_>> {
    let mut parser = Parser::new(text);
    let body = parser.alternatives()?;
    parser.eat(".");
    if parser.kind() == Kind::End { Ok(body) } else { Err(parser.unexpected("`,` or the end")) }
}

struct Parser<'a> {
    source: &'a str,
    tokens: Vec<(Kind, Word<'a>)>,
    at: usize,
    previous_end: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn new(source: &'a str) -> Self {
        Parser { source, tokens: tokens::tokens(source), at: 0, previous_end: 0, depth: 0 }
    }

    fn kind(&self) -> Kind {
        self.tokens[self.at].0
    }

    fn current(&self) -> &Word<'a> {
        &self.tokens[self.at].1
    }

    fn peek(&self, ahead: usize) -> &'a str {
        self.tokens.get(self.at + ahead).map_or("", |(_, word)| word.text)
    }

    fn advance(&mut self) -> Word<'a> {
        let word = self.current().clone();
        self.previous_end = word.span.end;
        self.at += usize::from(self.kind() != Kind::End);
        word
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.current().text == text;
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, text: &str, expected: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.unexpected(expected)) }
    }

    fn unexpected(&self, expected: &str) -> Mistake {
        let Word { text, span } = self.current();
        let found = match text.lines().next() {
            Some(text) => format!("`{text}`"),
            None => "the end of the text".to_owned(),
        };
        let mistake = Mistake::new(span, format!("expected {expected}, found {found}"));
        match *text {
            "%" | "#" => mistake.help("a comment starts with `//`"),
            "'" => mistake.help("a symbol goes in double quotes, such as `\"$$m\"`"),
            ":-" => mistake.help("a query is a rule's body alone, and a rule ends in `.`"),
            _ => mistake,
        }
    }

    fn name(&mut self, expected: &str) -> Parsed<Word<'a>> {
        if self.kind() == Kind::Name { Ok(self.advance()) } else { Err(self.unexpected(expected)) }
    }

    fn deepen(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth <= MAX_DEPTH {
            return Ok(());
        }
        let message = format!("brackets and operators nest at most {MAX_DEPTH} deep");
        Err(Mistake::new(&self.current().span, message))
    }

    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let depth = self.depth;
        self.deepen()?;
        let parsed = inner(self);
        self.depth = depth;
        parsed
    }

    fn separated<T>(&mut self, by: &str, item: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::with_capacity(if by == "," { 4 } else { 1 });
        items.push(item(self)?);
        while self.eat(by) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn parenthesized<T>(&mut self, item: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.expect("(", "`(`")?;
        let items = if self.peek(0) == ")" { Vec::new() } else { self.separated(",", item)? };
        self.expect(")", "`,` or `)`")?;
        Ok(items)
    }

    /// How far ahead the token after the bracket that opens at `open` is.
    fn past_brackets(&self, open: usize) -> usize {
        let (mut ahead, mut depth) = (open, 0);
        loop {
            match self.peek(ahead) {
                "(" => depth += 1,
                ")" if depth == 1 => return ahead + 1,
                ")" => depth -= 1,
                "" | "." => return ahead,
                _ => {}
            }
            ahead += 1;
        }
    }

    fn rule(&mut self) -> Parsed<Statement<'a>> {
        let start = self.current().span.start;
        let heads = self.separated(",", |parser| parser.atom("a rule or a directive"))?;
        if self.peek(0) == "<=" {
            return Err(Mistake::unsupported(&self.current().span, "subsumption (`<=`)"));
        }
        let body = if self.eat(":-") {
            let body = self.alternatives()?;
            self.expect(".", "`,` or `.`")?;
            body
        } else if heads.len() > 1 {
            return Err(self.unexpected("`:-` after several heads"));
        } else {
            self.expect(".", "`:-` or `.`")?;
            vec![Vec::new()]
        };
        Ok(Statement::Rule { heads, body, span: start..self.previous_end })
    }

    fn alternatives(&mut self) -> Parsed<Alternatives<'a>> {
        self.separated(";", |parser| parser.separated(",", Parser::literal))
    }

    fn atom(&mut self, expected: &str) -> Parsed<Atom<'a>> {
        let name = self.name(expected)?;
        if self.peek(0) == "." && self.peek(2) == "(" && self.current().span.start == name.span.end
        {
            return Err(Mistake::unsupported(&name.span, "a component's qualified name"));
        }
        let terms = self.parenthesized(Parser::term)?;
        Ok(Atom { span: name.span.start..self.previous_end, name, terms })
    }

    fn literal(&mut self) -> Parsed<Literal<'a>> {
        let (start, mut negated) = (self.current().span.start, false);
        while self.eat("!") {
            negated = !negated;
        }
        let claim = self.claim()?;
        Ok(Literal { negated, claim, span: start..self.previous_end })
    }

    fn claim(&mut self) -> Parsed<Claim<'a>> {
        let starts_term = |open: usize| {
            let next = self.peek(self.past_brackets(open));
            next == ":" || Operator::written(next).is_some() || terms::is_infix(next)
        };
        if self.peek(0) == "(" && !starts_term(0) {
            self.advance();
            let group = self.nested(Parser::alternatives)?;
            self.expect(")", "`,`, `;` or `)`")?;
            return Ok(Claim::Group(group));
        }
        if self.kind() == Kind::Name && self.peek(1) == "(" && !starts_term(1) {
            return self.atom("a relation name").map(Claim::Atom);
        }
        let left = self.term()?;
        match left.value {
            Value::Variable("not") if self.kind() == Kind::Name => {
                return Err(
                    Mistake::new(&left.span, "unexpected `not`").help("negate an atom with `!`")
                );
            }
            Value::Variable("true") => return Ok(Claim::Truth(true)),
            Value::Variable("false") => return Ok(Claim::Truth(false)),
            _ => {}
        }
        let operator = Operator::written(self.peek(0));
        let operator = operator.ok_or_else(|| self.unexpected("`(` or a comparison"))?;
        self.advance();
        Ok(Claim::Comparison { operator, left, right: self.term()? })
    }
}
