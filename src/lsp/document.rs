//! An open file, and positions as the protocol counts them: from 0, in UTF-16 code units.

use std::path::PathBuf;

use lsp_types::{Position, Range, TextDocumentContentChangeEvent, TextDocumentItem, Uri};

use crate::modules::is_source;
use crate::text::TextFile;
use crate::{Diagnostic, Label};

pub(super) struct Document {
    pub uri: Uri,
    pub path: PathBuf,
    pub version: i32,
    /// Its lines end in `\n`, whatever the editor has.
    pub file: TextFile,
    pub line_break: &'static str,
    /// An included file or a configuration supplies text, but is not checked.
    pub is_source: bool,
    /// What the editor was last told of this version.
    pub published: Option<Vec<lsp_types::Diagnostic>>,
    /// The same, as the last check gave them.
    pub findings: Vec<Diagnostic>,
}

impl Document {
    pub fn new(TextDocumentItem { uri, language_id, version, text }: TextDocumentItem) -> Document {
        let path = super::uri::to_path(&uri);
        let mut document = Document {
            is_source: is_source(&path) || language_id.eq_ignore_ascii_case("nitpick"),
            uri,
            path,
            version,
            file: TextFile::new("", ""),
            line_break: "\n",
            published: None,
            findings: Vec::new(),
        };
        document.replace(text);
        document
    }

    fn replace(&mut self, text: String) {
        self.line_break = if text.contains("\r\n") { "\r\n" } else { "\n" };
        // A byte-order mark that an editor sends takes up a column there.
        let text = text.strip_prefix('\u{feff}').map_or(text.clone(), |rest| format!(" {rest}"));
        self.file = TextFile::new("", crate::text::with_plain_breaks(text));
    }

    /// Whole texts are asked for, but a change to a range is understood.
    pub fn change(
        &mut self,
        TextDocumentContentChangeEvent { range, text, .. }: TextDocumentContentChangeEvent,
    ) {
        let Some(Range { start, end }) = range else { return self.replace(text) };
        let (start, end) = (self.offset(start.min(end)), self.offset(end));
        let (old, new) = (&self.file.text, crate::text::with_plain_breaks(text));
        self.file = TextFile::new("", [&old[..start], &new, &old[end..]].concat());
    }

    /// A position past the end of its line, or of the text, stands for that end.
    pub fn offset(&self, Position { line, character }: Position) -> usize {
        let (text, line) = (&self.file.text, line as usize + 1);
        if line > self.file.line_of(text.len()) {
            return text.len();
        }
        let (range, mut units) = (self.file.line_range(line), 0);
        let is_reached = |letter: char| {
            units += letter.len_utf16();
            units > character as usize
        };
        text[range.clone()].find(is_reached).map_or(range.end, |at| range.start + at)
    }

    pub fn has(&self, label: &Label) -> bool {
        self.path.as_os_str() == label.file()
    }
}

pub(super) fn range(label: &Label) -> Range {
    let position = |offset: usize| {
        let line = label.source.line_of(offset);
        let before = &label.source.text[label.source.line_range(line).start..offset];
        Position::new(line as u32 - 1, before.encode_utf16().count() as u32)
    };
    Range::new(position(label.range.start), position(label.range.end))
}
