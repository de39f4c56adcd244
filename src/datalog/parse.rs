//! Rule text to syntax trees. Names are not resolved here.

use std::ops::Range;

use logos::Logos;

use super::program::Operator;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r\n]+")]
#[logos(skip("//", skip_line))]
#[logos(skip r"/\*[^*]*\*+([^/*][^*]*\*+)*/")]
enum Token {
    #[regex(r"[A-Za-z_?][A-Za-z0-9_?]*")]
    Name,
    #[regex(r"-?[0-9]+")]
    Number,
    #[regex(r#""([^"\\\n]|\\.)*""#)]
    Text,
    #[regex(r":-|<:|!=|<=|>=|[(),.:!=<>;]")]
    Punctuation,
    Unknown,
    End,
}

fn skip_line(lexer: &mut logos::Lexer<Token>) {
    let rest = lexer.remainder();
    lexer.bump(rest.find('\n').unwrap_or(rest.len()));
}

pub(super) struct Mistake {
    pub span: Range<usize>,
    pub message: String,
    pub help: Option<String>,
}

impl Mistake {
    pub fn new(span: &Range<usize>, message: impl Into<String>) -> Self {
        Mistake { span: span.clone(), message: message.into(), help: None }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Mistake { help: Some(help.into()), ..self }
    }
}

#[derive(Clone)]
pub(super) struct Word<'a> {
    pub text: &'a str,
    pub span: Range<usize>,
}

pub(super) enum Value<'a> {
    Variable(&'a str),
    Wildcard,
    Number(i32),
    Text(String),
}

pub(super) struct Term<'a> {
    pub value: Value<'a>,
    pub span: Range<usize>,
}

pub(super) struct Atom<'a> {
    pub name: Word<'a>,
    pub terms: Vec<Term<'a>>,
    pub span: Range<usize>,
}

pub(super) enum Literal<'a> {
    Atom { negated: bool, atom: Atom<'a> },
    Comparison { operator: Operator, left: Term<'a>, right: Term<'a> },
    Truth(bool),
}

pub(super) enum Statement<'a> {
    Type { name: Word<'a>, base: Option<Word<'a>> },
    Declaration { name: Word<'a>, columns: Vec<(Word<'a>, Word<'a>)>, doc: String },
    Input(Word<'a>),
    Output(Word<'a>),
    Rule { head: Atom<'a>, body: Vec<Literal<'a>>, span: Range<usize> },
}

type Parsed<T> = Result<T, Mistake>;

pub(super) fn file(text: &str) -> Parsed<Vec<Statement<'_>>> {
    let mut parser = Parser::new(text);
    let mut statements = Vec::new();
    while parser.token != Token::End {
        if parser.current.text == "." {
            parser.directive(&mut statements)?;
        } else {
            statements.push(parser.rule()?);
        }
    }
    Ok(statements)
}

/// A rule body on its own, with or without the final full stop.
pub(super) fn query(text: &str) -> Parsed<Vec<Literal<'_>>> {
    let mut parser = Parser::new(text);
    let body = parser.separated(Parser::literal)?;
    parser.eat(".");
    if parser.token == Token::End { Ok(body) } else { Err(parser.unexpected("`,` or the end")) }
}

struct Parser<'a> {
    lexer: logos::Lexer<'a, Token>,
    token: Token,
    current: Word<'a>,
    previous_end: usize,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str) -> Self {
        let current = Word { text: "", span: 0..0 };
        let mut parser =
            Parser { lexer: Token::lexer(text), token: Token::End, current, previous_end: 0 };
        parser.advance();
        parser
    }

    fn advance(&mut self) -> Word<'a> {
        self.previous_end = self.current.span.end;
        self.token = self.lexer.next().map_or(Token::End, |token| token.unwrap_or(Token::Unknown));
        let next = match self.token {
            Token::End => Word { text: "", span: self.previous_end..self.previous_end },
            _ => Word { text: self.lexer.slice(), span: self.lexer.span() },
        };
        std::mem::replace(&mut self.current, next)
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.current.text == text;
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, text: &str, expected: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.unexpected(expected)) }
    }

    fn unexpected(&self, expected: &str) -> Mistake {
        let found = match self.current.text.lines().next() {
            Some(text) => format!("`{text}`"),
            None => "the end of the text".to_owned(),
        };
        let mistake =
            Mistake::new(&self.current.span, format!("expected {expected}, found {found}"));
        match self.current.text {
            ";" => mistake.help("there is no disjunction: write one rule for each alternative"),
            "+" | "-" | "*" | "/" => mistake.help("there is no arithmetic"),
            "%" | "#" => mistake.help("a comment starts with `//`"),
            "'" | "$" => mistake.help("a symbol goes in double quotes, such as `\"$$m\"`"),
            ":" | "(" => mistake.help("there are no aggregates or functions"),
            ":-" => mistake.help("a query is a rule's body alone, and a rule ends in `.`"),
            _ => mistake,
        }
    }

    fn name(&mut self, expected: &str) -> Parsed<Word<'a>> {
        if self.token == Token::Name { Ok(self.advance()) } else { Err(self.unexpected(expected)) }
    }

    fn separated<T>(&mut self, item: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::with_capacity(4);
        items.push(item(self)?);
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn parenthesized<T>(&mut self, item: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.expect("(", "`(`")?;
        let items = if self.current.text == ")" { Vec::new() } else { self.separated(item)? };
        self.expect(")", "`,` or `)`")?;
        Ok(items)
    }

    fn directive(&mut self, statements: &mut Vec<Statement<'a>>) -> Parsed<()> {
        let before = &self.lexer.source()[self.previous_end..self.current.span.start];
        self.advance();
        let directive = self.name("a directive")?;
        match directive.text {
            "type" => {
                let name = self.name("a type name")?;
                let has_base = self.eat("<:") || self.eat("=");
                let base = if has_base { Some(self.name("a type name")?) } else { None };
                statements.push(Statement::Type { name, base });
            }
            "decl" => {
                let name = self.name("a relation name")?;
                let columns = self.parenthesized(|parser| {
                    let column = parser.name("a column name")?;
                    parser.expect(":", "`:` and the column's type")?;
                    Ok((column, parser.name("a type name")?))
                })?;
                statements.push(Statement::Declaration { name, columns, doc: doc_comment(before) });
            }
            "input" | "output" => {
                let names = self.separated(|parser| parser.name("a relation name"))?;
                if self.current.text == "(" {
                    self.parenthesized(Parser::io_parameter)?;
                }
                let wrap =
                    if directive.text == "input" { Statement::Input } else { Statement::Output };
                statements.extend(names.into_iter().map(wrap));
            }
            other => {
                return Err(Mistake::new(&directive.span, format!("unknown directive `.{other}`"))
                    .help("the directives are `.type`, `.decl`, `.input` and `.output`"));
            }
        }
        Ok(())
    }

    /// `IO=stdout` and the like only mean something to Soufflé.
    fn io_parameter(&mut self) -> Parsed<()> {
        self.name("a parameter name")?;
        self.expect("=", "`=`")?;
        self.term().map(drop)
    }

    fn rule(&mut self) -> Parsed<Statement<'a>> {
        let name = self.name("a rule or a directive")?;
        let head = self.atom(name)?;
        let body = if self.eat(":-") { self.separated(Parser::literal)? } else { Vec::new() };
        self.expect(".", if body.is_empty() { "`:-` or `.`" } else { "`,` or `.`" })?;
        Ok(Statement::Rule { span: head.span.start..self.previous_end, head, body })
    }

    fn atom(&mut self, name: Word<'a>) -> Parsed<Atom<'a>> {
        let terms = self.parenthesized(Parser::term)?;
        Ok(Atom { span: name.span.start..self.previous_end, name, terms })
    }

    fn literal(&mut self) -> Parsed<Literal<'a>> {
        if self.eat("!") {
            let name = self.name("a relation name")?;
            return Ok(Literal::Atom { negated: true, atom: self.atom(name)? });
        }
        let left = self.term()?;
        match left.value {
            Value::Variable("not") if self.token == Token::Name => {
                return Err(
                    Mistake::new(&left.span, "unexpected `not`").help("negate an atom with `!`")
                );
            }
            Value::Variable("true") => return Ok(Literal::Truth(true)),
            Value::Variable("false") => return Ok(Literal::Truth(false)),
            Value::Variable(text) if self.current.text == "(" => {
                let atom = self.atom(Word { text, span: left.span })?;
                return Ok(Literal::Atom { negated: false, atom });
            }
            _ => {}
        }
        let operator = Operator::COMPARISONS.into_iter().find(|it| it.text() == self.current.text);
        let operator = operator.ok_or_else(|| self.unexpected("`(` or a comparison"))?;
        self.advance();
        Ok(Literal::Comparison { operator, left, right: self.term()? })
    }

    fn term(&mut self) -> Parsed<Term<'a>> {
        let Word { text, span } = self.current.clone();
        let value = match self.token {
            Token::Name if text == "_" => Value::Wildcard,
            Token::Name => Value::Variable(text),
            Token::Number => Value::Number(
                text.parse().map_err(|_| Mistake::new(&span, "a number must fit in 32 bits"))?,
            ),
            Token::Text => Value::Text(unescape(&text[1..text.len() - 1])),
            _ => return Err(self.unexpected("a variable or a constant")),
        };
        self.advance();
        Ok(Term { value, span })
    }
}

/// Other escapes keep their backslash, so that patterns can be written plainly.
fn unescape(text: &str) -> String {
    text.split(r"\\").map(|part| part.replace("\\\"", "\"")).collect::<Vec<_>>().join("\\")
}

/// The `///` lines at the end of the text before a declaration.
fn doc_comment(before: &str) -> String {
    let lines = before.trim_end().lines().rev().map_while(|line| line.trim().strip_prefix("///"));
    let mut lines: Vec<&str> = lines.map(str::trim).collect();
    lines.reverse();
    lines.join(" ")
}
