//! The tokens of rule text.

use std::ops::Range;

use logos::Logos;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r\n]+")]
#[logos(skip("//", skip_line))]
#[logos(skip r"/\*[^*]*\*+([^/*][^*]*\*+)*/")]
pub(super) enum Kind {
    #[regex(r"[A-Za-z_?][A-Za-z0-9_?]*")]
    Name,
    #[regex(r"[0-9]+|0x[0-9A-Fa-f]+|0b[01]+")]
    Number,
    #[regex(r"[0-9]+\.[0-9]+")]
    Float,
    #[regex(r"([0-9]+|0x[0-9A-Fa-f]+|0b[01]+)u")]
    Unsigned,
    #[regex(r#""([^"\\\n]|\\.)*""#)]
    Text,
    #[regex(r":-|<:|!=|<=|>=|[(),.:!=<>;{}|+*/%^-]")]
    Punctuation,
    Unknown,
    End,
}

fn skip_line(lexer: &mut logos::Lexer<Kind>) {
    let rest = lexer.remainder();
    lexer.bump(rest.find('\n').unwrap_or(rest.len()));
}

#[derive(Clone)]
pub(in crate::datalog) struct Word<'a> {
    pub text: &'a str,
    pub span: Range<usize>,
}

/// The last token is always [`Kind::End`].
pub(super) fn tokens(text: &str) -> Vec<(Kind, Word<'_>)> {
    let mut tokens = Vec::with_capacity(text.len() / 4);
    tokens.extend(Kind::lexer(text).spanned().map(|(kind, span)| {
        (kind.unwrap_or(Kind::Unknown), Word { text: &text[span.clone()], span })
    }));
    let end = tokens.last().map_or(0, |(_, word)| word.span.end);
    tokens.push((Kind::End, Word { text: "", span: end..end }));
    tokens
}

/// Each name in a piece of a rule that is not applied to arguments.
pub(in crate::datalog) fn bare_names(text: &str) -> Vec<&str> {
    let tokens = tokens(text);
    let bare = tokens.windows(2).filter(|it| it[0].0 == Kind::Name && it[1].1.text != "(");
    bare.map(|it| it[0].1.text).collect()
}

/// The text between a string's quotes. An unknown escape keeps its backslash, and so does `\b` in
/// a pattern, so that patterns can be written plainly.
pub(in crate::datalog) fn unescape(written: &str, is_pattern: bool) -> String {
    let (mut text, mut characters) = (String::with_capacity(written.len()), written.chars());
    while let Some(character) = characters.next() {
        let escaped = if character == '\\' { characters.next() } else { None };
        match escaped {
            None => text.push(character),
            Some(same @ ('\\' | '"' | '\'')) => text.push(same),
            Some('n') => text.push('\n'),
            Some('t') => text.push('\t'),
            Some('r') => text.push('\r'),
            Some('a') => text.push('\x07'),
            Some('b') if !is_pattern => text.push('\x08'),
            Some('v') => text.push('\x0b'),
            Some('f') => text.push('\x0c'),
            Some(other) => text.extend(['\\', other]),
        }
    }
    text
}
