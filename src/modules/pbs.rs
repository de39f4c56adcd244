//! Reads PBS files and barrels, as far as linking needs: imports and function signatures.

use logos::Logos;

use super::{Import, ImportStyle};
use crate::limits;
use crate::syntax::ast::{Ident, Name, UsePath};
use crate::syntax::{Problem, ProblemKind, Span};

#[derive(Default)]
pub(crate) struct File {
    pub functions: Vec<Function>,
    /// The names in `pub struct Point;` and its like.
    pub other_exports: Vec<Name>,
}

pub(crate) struct Function {
    pub name: Ident,
    /// The signature without its labels, such as `(int, int) -> int`. It tells overloads apart.
    pub shape: String,
    pub is_pub: bool,
}

#[derive(Logos, Clone, Copy, PartialEq, Eq)]
#[logos(skip r"[ \t\r\n]+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
enum Kind {
    #[regex(r"[A-Za-z0-9_]+")]
    Word,
    #[regex(r"@[A-Za-z0-9_.-]+:[A-Za-z0-9_./-]+")]
    ModulePath,
    #[token("/*")]
    CommentStart,
    #[regex(r#""([^"\\\n]|\\.)*"?|'([^'\\\n]|\\.)'|->"#)]
    Other,
}

#[derive(Clone, Copy)]
struct Token<'a> {
    kind: Kind,
    text: &'a str,
    span: Span,
}

pub(super) fn parse(text: &str) -> (File, Vec<Import>, Vec<Problem>) {
    let mut reader = Reader { tokens: lex(text), at: 0 };
    let (mut file, mut imports, mut problems) = (File::default(), Vec::new(), Vec::new());
    let (mut depth, mut is_pub) = (0usize, false);
    while reader.at < reader.tokens.len() {
        let token = reader.advance();
        let mut outcome = Ok(());
        match token.text {
            "{" => depth += 1,
            "}" => depth = depth.saturating_sub(1),
            _ if depth > 0 => {}
            "import" => outcome = reader.import(token.span).map(|import| imports.push(import)),
            "fn" if reader.peek(0).kind == Kind::Word => {
                outcome = reader.function(is_pub).map(|function| file.functions.push(function));
            }
            _ if is_pub && reader.peek(0).kind == Kind::Word => {
                file.other_exports.push(reader.peek(0).text.into());
            }
            _ => {}
        }
        is_pub = token.text == "pub";
        problems.extend(outcome.err().filter(|_| problems.len() < limits::SYNTAX_ERRORS));
    }
    (file, imports, problems)
}

fn lex(text: &str) -> Vec<Token<'_>> {
    let (mut lexer, mut tokens) = (Kind::lexer(text), Vec::new());
    while let Some(kind) = lexer.next() {
        match kind.unwrap_or(Kind::Other) {
            Kind::CommentStart => {
                let rest = lexer.remainder();
                lexer.bump(rest.find("*/").map_or(rest.len(), |length| length + 2));
            }
            kind => tokens.push(Token { kind, text: lexer.slice(), span: Span::new(lexer.span()) }),
        }
    }
    tokens
}

struct Reader<'a> {
    tokens: Vec<Token<'a>>,
    at: usize,
}

impl<'a> Reader<'a> {
    fn peek(&self, ahead: usize) -> Token<'a> {
        let span = self.tokens.last().map_or(Span::default(), |last| last.span);
        self.tokens.get(self.at + ahead).copied().unwrap_or(Token {
            kind: Kind::Other,
            text: "",
            span,
        })
    }

    fn advance(&mut self) -> Token<'a> {
        let token = self.peek(0);
        self.at += 1;
        token
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.peek(0).text == text;
        self.at += usize::from(found);
        found
    }

    fn require(&mut self, what: &str, fits: impl Fn(Token) -> bool) -> Result<Token<'a>, Problem> {
        let token = self.peek(0);
        if fits(token) {
            return Ok(self.advance());
        }
        let found = if token.text.is_empty() {
            "the end of the file".into()
        } else {
            format!("`{}`", token.text)
        };
        let message = format!("expected {what}, found {found}");
        Err(Problem { kind: ProblemKind::Syntax, span: token.span, message })
    }

    fn name(&mut self) -> Result<Ident, Problem> {
        let token = self.require("a name", |it| it.kind == Kind::Word)?;
        Ok(Ident { name: token.text.into(), span: token.span })
    }

    fn import(&mut self, start: Span) -> Result<Import, Problem> {
        let mut style = ImportStyle::Module(Name::default());
        if self.eat("{") {
            style = self.imported_names().inspect_err(|_| self.skip_statement())?;
            self.require("`from`", |it| it.text == "from")?;
        }
        let path = self.require("`@project:path`", |it| it.kind == Kind::ModulePath)?;
        Ok(Import::new(UsePath::Quoted(path.text.into()), style, start.to(path.span)))
    }

    fn imported_names(&mut self) -> Result<ImportStyle, Problem> {
        let is_wildcard = self.eat("*");
        let mut names = Vec::new();
        while !is_wildcard && self.peek(0).text != "}" {
            let name = self.name()?;
            let alias = if self.eat("as") { self.name()?.name } else { name.name.clone() };
            names.push((name, alias));
            if !self.eat(",") {
                break;
            }
        }
        self.require("`,` or `}`", |it| it.text == "}")?;
        Ok(if is_wildcard { ImportStyle::Wildcard } else { ImportStyle::Listed(names) })
    }

    fn skip_statement(&mut self) {
        while !matches!(self.peek(0).text, "" | ";" | "fn" | "import") {
            self.at += 1;
        }
    }

    fn function(&mut self, is_pub: bool) -> Result<Function, Problem> {
        let name = self.name()?;
        self.require("`(`", |it| it.text == "(")?;
        let (mut shape, mut depth) = (String::from("("), 1usize);
        while !matches!(self.peek(0).text, "" | "{" | ";" | "=" | "fn" | "pub" | "import") {
            let token = self.advance();
            depth = (depth + usize::from(token.text == "("))
                .saturating_sub(usize::from(token.text == ")"));
            match token.text {
                _ if self.eat(":") => {}
                "," if self.peek(0).text == ")" => {}
                "," => shape.push_str(", "),
                "->" => shape.push_str(" -> "),
                text if token.kind == Kind::Word && shape.ends_with(char::is_alphanumeric) => {
                    shape.extend([" ", text]);
                }
                text => shape.push_str(text),
            }
        }
        if depth > 0 {
            self.require("`)`", |_| false)?;
        }
        if !shape.contains(" -> ") {
            shape.push_str(" -> void");
        }
        Ok(Function { name, shape, is_pub })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn shapes_ignore_labels_and_bodies_are_skipped() {
        let text = "fn f(a: int, b: optional int,) -> (x: int) { fn inner() {} \"}\" } /* fn no() */ fn g()";
        let (file, _, problems) = super::parse(text);
        let shapes: Vec<&str> = file.functions.iter().map(|it| it.shape.as_str()).collect();
        assert_eq!(shapes, ["(int, optional int) -> (int)", "() -> void"]);
        assert!(problems.is_empty());
    }
}
