//! The text of a fact file: one line a row, and a delimiter between the cells.

use std::borrow::Cow;

use crate::datalog::{Cell, Relation, Type, Vocabulary, number_cell};
use crate::text::counted;

/// How Soufflé writes the one row of a relation without columns.
const EMPTY_ROW: &str = "()";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dialect {
    /// A backslash escapes what would end a cell, and a cell may be in double quotes.
    Escaped,
    /// The same, and each cell is written in quotes.
    Rustc,
    /// Soufflé's own: a cell is all that stands between two delimiters.
    Verbatim,
}

#[derive(Clone, Copy)]
pub(crate) struct Format<'a> {
    pub dialect: Dialect,
    pub delimiter: &'a str,
    pub has_header: bool,
}

impl Format<'_> {
    pub const fn tabs(dialect: Dialect) -> Format<'static> {
        Format { dialect, delimiter: "\t", has_header: false }
    }

    /// The rows of one file, or the first bad line's number and what is wrong with it.
    pub fn parse(
        self,
        text: &str,
        relation: &Relation,
        words: &mut dyn Vocabulary,
    ) -> Result<Vec<Cell>, (usize, String)> {
        let columns = &relation.columns;
        let is_verbatim = self.dialect == Dialect::Verbatim;
        let is_row = |line: &str| match &columns[..] {
            [only] if is_verbatim && !only.ty.is_number => true,
            [_, ..] if is_verbatim => !line.is_empty(),
            _ => !line.trim_start().is_empty(),
        };
        let mut cells = Vec::new();
        let mut memos: Vec<Memo> = columns.iter().map(|_| Memo::default()).collect();
        let lines = (1..).zip(lines(text)).skip(self.has_header.into());
        for (number, line) in lines.filter(|(_, line)| is_row(line)) {
            if columns.is_empty() && line == EMPTY_ROW {
                cells.push(0);
                continue;
            }
            let mut rest = Some(line);
            for (column, memo) in columns.iter().zip(&mut memos) {
                let text = rest.ok_or_else(|| (number, self.miscounted(line, relation)))?;
                let cell;
                if let Some(found) = memo.expected(text) {
                    (cell, rest) = found;
                } else {
                    let written;
                    (written, rest) = self.split(text);
                    cell = self.read_cell(written, &column.ty, words).map_err(|it| (number, it))?;
                    // With another delimiter, a quote further on could change where a cell ends.
                    if self.delimiter == "\t" {
                        memo.note(written, cell);
                    }
                }
                cells.push(cell);
            }
            if rest.is_some() {
                return Err((number, self.miscounted(line, relation)));
            }
        }
        Ok(cells)
    }

    fn miscounted(self, line: &str, relation: &Relation) -> String {
        let cell = match self.delimiter {
            "\t" => "tab-separated cell".to_owned(),
            other => format!("`{other}`-separated cell"),
        };
        let (wanted, found) = (counted(relation.columns.len(), &cell), line.split(self.delimiter));
        format!("expected {wanted} for `{}`, found {}", relation.signature(), found.count())
    }

    fn split(self, line: &str) -> (&str, Option<&str>) {
        let start = match self.dialect {
            Dialect::Verbatim => 0,
            _ if self.delimiter == "\t" => 0,
            _ => closing_quote(line).unwrap_or(0),
        };
        let end = match self.delimiter.as_bytes() {
            &[byte] => line[start..].bytes().position(|it| it == byte),
            _ => line[start..].find(self.delimiter),
        };
        end.map_or((line, None), |it| {
            (&line[..start + it], Some(&line[start + it + self.delimiter.len()..]))
        })
    }

    fn read_cell(
        self,
        written: &str,
        ty: &Type,
        words: &mut dyn Vocabulary,
    ) -> Result<Cell, String> {
        let text = match written.trim_matches(' ').strip_prefix('"') {
            _ if self.dialect == Dialect::Verbatim => written.into(),
            Some(quoted) => {
                unescape(quoted.strip_suffix('"').ok_or("a cell has no closing quote")?)
            }
            None => unescape(written),
        };
        if !ty.is_number {
            return Ok(ty.cell(&text, words));
        }
        text.trim()
            .parse()
            .map(number_cell)
            .map_err(|_| format!("expected a number, found `{text}`"))
    }

    /// Whether a cell with this text would be read back as something else.
    pub fn garbles(self, text: &str) -> bool {
        self.dialect == Dialect::Verbatim
            && (text.contains(['\n', '\r']) || text.contains(self.delimiter))
    }

    pub fn line(self, row: &[Cow<str>]) -> String {
        let cell = |text: &Cow<str>| match self.dialect {
            Dialect::Verbatim => text.to_string(),
            Dialect::Escaped if self.stands_alone(text, row) => escape(text).into_owned(),
            _ => format!("\"{}\"", escape(text)),
        };
        let cells: Vec<String> = row.iter().map(cell).collect();
        (if row.is_empty() { EMPTY_ROW.to_owned() } else { cells.join(self.delimiter) }) + "\n"
    }

    /// Whether a cell needs no quotes. A blank line is no row.
    fn stands_alone(self, text: &str, row: &[Cow<str>]) -> bool {
        row.iter().any(|it| !it.trim().is_empty())
            && (self.delimiter == "\t" || !text.contains(self.delimiter))
    }
}

fn lines(text: &str) -> impl Iterator<Item = &str> {
    let unended = (!text.is_empty() && !text.ends_with('\n')).then_some(text.len());
    let mut start = 0;
    let ends = memchr::memchr_iter(b'\n', text.as_bytes()).chain(unended);
    ends.map(move |end| &text[std::mem::replace(&mut start, end + 1)..end])
}

/// The cells of one column so far. rustc mostly writes the cell of the line before, or goes through
/// the same cells again, and to expect that saves finding where a cell ends and hashing it.
#[derive(Default)]
struct Memo<'a> {
    seen: Vec<(&'a str, Cell)>,
    last: usize,
}

impl<'a> Memo<'a> {
    /// The cell that `text` starts with if it is an expected one, and what follows its tab.
    #[inline]
    fn expected(&mut self, text: &'a str) -> Option<(Cell, Option<&'a str>)> {
        [self.last, self.last + 1, 0].into_iter().find_map(|position| {
            let &(written, cell) = self.seen.get(position)?;
            let ends_there = text.as_bytes().get(written.len()).is_none_or(|&it| it == b'\t');
            let rest = text.strip_prefix(written).filter(|_| ends_there)?;
            self.last = position;
            Some((cell, rest.get(1..)))
        })
    }

    fn note(&mut self, written: &'a str, cell: Cell) {
        self.last = self.seen.len();
        self.seen.push((written, cell));
    }
}

/// Where the quote is that closes the one which `line` starts with.
fn closing_quote(line: &str) -> Option<usize> {
    let inside = line.strip_prefix('"')?;
    let mut is_escaped = false;
    let position = inside.bytes().position(|it| {
        let closes = it == b'"' && !is_escaped;
        is_escaped = it == b'\\' && !is_escaped;
        closes
    });
    Some(line.len() - inside.len() + position? + 1)
}

const ESCAPES: [(char, char); 5] =
    [('\\', '\\'), ('\t', 't'), ('\n', 'n'), ('\r', 'r'), ('"', '"')];

/// Keeps a cell's text on its line and in its column. rustc's `\'` stays as it is.
pub(crate) fn escape(text: &str) -> Cow<'_, str> {
    if !text.contains(ESCAPES.map(|it| it.0)) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len() + 2);
    for (at, character) in text.char_indices() {
        match ESCAPES.iter().find(|it| it.0 == character) {
            Some(&(_, letter)) if !text[at..].starts_with("\\'") => escaped.extend(['\\', letter]),
            _ => escaped.push(character),
        }
    }
    escaped.into()
}

/// A backslash that escapes nothing stands for itself.
fn unescape(written: &str) -> Cow<'_, str> {
    if !written.contains('\\') {
        return written.into();
    }
    let (mut text, mut characters) = (String::new(), written.chars().peekable());
    while let Some(character) = characters.next() {
        let escape =
            ESCAPES.iter().find(|it| character == '\\' && characters.peek() == Some(&it.1));
        text.push(escape.map_or(character, |it| it.0));
        characters.next_if(|_| escape.is_some());
    }
    text.into()
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::datalog::{Interner, Program};
    use crate::text::TextFile;

    #[test]
    fn any_cell_is_read_back_as_it_was_written() {
        let declarations =
            TextFile::new("", ".decl one(a: symbol) .decl two(a: symbol, b: symbol)");
        let program = Program::new(&[Arc::new(declarations)]).unwrap();
        let mut random = fastrand::Rng::with_seed(0);
        for _ in 0..5000 {
            let (_, relation) = program.relations().nth(random.usize(..2)).unwrap();
            let dialect = random.choice([Dialect::Escaped, Dialect::Rustc]).unwrap();
            let delimiter = random.choice(["\t", ",", " "]).unwrap();
            let format = Format { dialect, delimiter, has_header: false };
            let pieces = ["\\", "\t", "\n", "\r", "\"", "'", " ", ",", "t", "é", "()"];
            let text = |_| (0..random.usize(..4)).map(|_| random.choice(pieces).unwrap()).collect();
            let row: Vec<Cow<str>> = relation.columns.iter().map(text).collect();
            let (line, mut words) = (format.line(&row), Interner::default());
            let cells = format.parse(&line, relation, &mut words).expect(&line);
            assert_eq!(
                cells.iter().map(|&it| words.resolve(it)).collect::<Vec<_>>(),
                row,
                "{line:?}"
            );
        }
    }
}
