//! `%macro` definitions, and the text that a call of one turns into.

use rustc_hash::FxHashSet;

use super::{first_line, leading_word, pieces};

pub(super) struct TextMacro {
    parameters: usize,
    takes_more: bool,
    body: String,
    /// The variables that the body declares, which each expansion renames.
    declared: FxHashSet<String>,
}

impl TextMacro {
    /// `count` is `2`, or `2+` for at least two.
    pub fn new(count: &str, body: &str) -> Option<TextMacro> {
        let digits = count.trim_end_matches('+');
        Some(TextMacro {
            parameters: if count.is_empty() { 0 } else { digits.parse().ok()? },
            takes_more: digits != count,
            body: body.trim_start().to_owned(),
            declared: declared_names(body),
        })
    }

    /// The arguments that follow the macro's name, and the length of their text.
    pub fn read_call(&self, text: &str) -> (Vec<String>, usize) {
        let start = text.trim_start_matches([' ', '\t']);
        if self.parameters == 0 && !self.takes_more {
            (Vec::new(), if text.starts_with("()") { 2 } else { 0 })
        } else if start.starts_with('(') {
            let (arguments, length) = arguments(start);
            (arguments, text.len() - start.len() + length)
        } else {
            let (line, length) = first_line(text);
            let listed = arguments(&format!("({line})")).0;
            let is_spaced = listed.len() == 1 && (self.parameters > 1 || self.takes_more);
            (
                if is_spaced {
                    line.split_whitespace().map(str::to_owned).collect()
                } else {
                    listed
                },
                length,
            )
        }
    }

    /// An upper bound on what the arguments add, to charge before it is allocated.
    pub fn size_with(&self, arguments: &[String]) -> usize {
        self.body.matches('%').count() * arguments.iter().map(|it| it.len() + 1).sum::<usize>()
    }

    pub fn expand(&self, arguments: &[String], serial: usize) -> Result<String, String> {
        let (wanted, given) = (self.parameters, arguments.len());
        if given < wanted || given > wanted && !self.takes_more {
            return Err(format!("takes {}, not {given}", crate::text::counted(wanted, "argument")));
        }
        let argument = |text: &str| {
            let digits = text.len() - text.trim_start_matches(|it: char| it.is_ascii_digit()).len();
            let value = match text[..digits].parse::<usize>() {
                Ok(0) => given.to_string(),
                Ok(number) if number <= given || self.takes_more => {
                    arguments.get(number - 1).cloned().unwrap_or_default()
                }
                _ if text.starts_with('*') => arguments.join(", "),
                _ => return None,
            };
            Some((value, digits.max(1)))
        };
        let (mut text, mut rest) = (String::new(), self.body.as_str());
        while let Some((piece, _)) = pieces(rest).next() {
            let mut length = piece.len();
            if let Some((value, taken)) = rest.strip_prefix("#%").and_then(argument) {
                text.push_str(&quote(&value));
                length = 2 + taken;
            } else if let Some((value, taken)) = rest.strip_prefix('%').and_then(argument) {
                text.push_str(&value);
                length = 1 + taken;
            } else if let Some(after) = rest.strip_prefix("##") {
                text.truncate(text.trim_end().len());
                length = rest.len() - after.trim_start().len();
            } else if self.declared.contains(piece) && !text.ends_with('.') && !text.ends_with("->")
            {
                text.push_str(&format!("{piece}_h{serial}"));
            } else {
                text.push_str(piece);
            }
            rest = &rest[length..];
        }
        Ok(text)
    }
}

/// The names in `T:name =` and `T:name;`, other than those of items.
fn declared_names(body: &str) -> FxHashSet<String> {
    const ITEMS: [&str; 9] =
        ["func", "struct", "enum", "trait", "impl", "for", "Type", "Rules", "macro"];
    let pieces: Vec<&str> =
        pieces(body).map(|it| it.0).filter(|it| !it.trim().is_empty()).collect();
    let declared = pieces.array_windows().filter_map(|&[before, colon, name, after]| {
        let is_name =
            leading_word(name) == name && !name.starts_with(|it: char| it.is_ascii_digit());
        let touches = before.as_bytes().as_ptr_range().end == colon.as_ptr();
        let declares = colon == ":" && touches && matches!(after, "=" | ";");
        (declares && is_name && !ITEMS.contains(&before)).then(|| name.to_owned())
    });
    declared.collect()
}

/// Splits the parenthesised list at the start of `text`. Also returns its length.
pub(super) fn arguments(text: &str) -> (Vec<String>, usize) {
    let (mut arguments, mut depth, mut start) = (Vec::new(), 0, 1);
    for (piece, rest) in pieces(text) {
        let at = text.len() - rest.len();
        match piece {
            "(" | "[" | "{" => depth += 1,
            ")" | "]" | "}" => depth -= 1,
            _ => {}
        }
        if depth == 0 || depth == 1 && piece == "," {
            arguments.push(text[start..at].trim().to_owned());
            start = at + 1;
        }
        if depth == 0 {
            break;
        }
    }
    arguments.pop_if(|last| last.is_empty());
    (arguments, if depth == 0 { start } else { text.len() })
}

pub(super) fn quote(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}
