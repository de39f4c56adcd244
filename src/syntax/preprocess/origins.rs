//! The way back from preprocessed text to the text that the user wrote.

use crate::syntax::Span;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Provenance {
    /// The text stands in the sources as it is, from this offset on.
    Written(usize),
    /// The text was made by the name or macro call at this span.
    Generated(Span),
}

impl Provenance {
    pub fn after(self, bytes: usize) -> Provenance {
        match self {
            Provenance::Written(offset) => Provenance::Written(offset + bytes),
            generated => generated,
        }
    }

    pub fn span(self, length: usize) -> Span {
        match self {
            Provenance::Written(offset) => Span::new(offset..offset + length),
            Provenance::Generated(span) => span,
        }
    }
}

/// Each stretch of the output, by its first offset.
#[derive(Default)]
pub(in crate::syntax) struct Origins(Vec<(usize, Provenance)>);

impl Origins {
    pub(super) fn record(&mut self, offset: usize, provenance: Provenance) {
        if self.0.last().is_none_or(|&(start, last)| last.after(offset - start) != provenance) {
            self.0.push((offset, provenance));
        }
    }

    pub fn written(&self, span: Span) -> Span {
        let byte = |offset: usize| {
            let earlier = &self.0[..self.0.partition_point(|(start, _)| *start <= offset)];
            earlier.last().map_or(Span::default(), |(start, it)| it.after(offset - start).span(1))
        };
        let last = byte(span.range().end.saturating_sub(1));
        if span.start == span.end { last } else { byte(span.range().start).to(last) }
    }
}
