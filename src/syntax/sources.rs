//! Spans, and the files that they point into.

use std::ops::Range;
use std::sync::Arc;

use crate::text::TextFile;

/// Byte offsets into the [`Sources`] of one module.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(range: Range<usize>) -> Span {
        Span { start: range.start as u32, end: range.end as u32 }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: self.end.max(last.end) }
    }

    pub fn contains(self, inner: Span) -> bool {
        self.start <= inner.start && inner.end <= self.end
    }
}

/// A module's own file, followed in one range of offsets by the files that it `%include`s.
#[derive(Clone)]
pub(crate) struct Sources {
    files: Vec<(usize, Arc<TextFile>)>,
}

impl Sources {
    pub fn new(main: TextFile) -> Sources {
        Sources { files: vec![(0, Arc::new(main))] }
    }

    pub fn main(&self) -> &Arc<TextFile> {
        &self.files[0].1
    }

    pub fn files(&self) -> impl Iterator<Item = &Arc<TextFile>> {
        self.files.iter().map(|(_, file)| file)
    }

    /// Returns the offset of the file's first byte.
    pub(super) fn include(&mut self, file: Arc<TextFile>) -> usize {
        let base = self.files.last().map_or(0, |(base, last)| base + last.text.len() + 1);
        self.files.push((base, file));
        base
    }

    /// The file in which `span` starts, and the part of it that the span covers.
    pub fn locate(&self, span: Span) -> (&Arc<TextFile>, Range<usize>) {
        let Range { start, end } = span.range();
        let (base, file) = &self.files[self.files.partition_point(|(base, _)| *base <= start) - 1];
        let clamp = |offset: usize| file.text.floor_char_boundary(offset - base);
        (file, clamp(start)..clamp(end.max(start)))
    }

    pub fn text(&self, span: Span) -> &str {
        let (file, range) = self.locate(span);
        &file.text[range]
    }
}
