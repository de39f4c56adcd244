//! A function's source with a bar beside it for the life of each loan.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use super::{Evidence, Report};
use crate::cfg::{BodyId, LoanId, Operation, PointId};
use crate::facts::Local;

const LEGEND: &str =
    "┬ issued   │ live   ┴ last live   ● one line only   ┊ live on other paths   ✗ broken here";

struct Bar {
    loan: LoanId,
    lane: usize,
    issued: usize,
    /// The lines with a point at which the loan is live, or is issued.
    live: BTreeSet<usize>,
    broken: BTreeSet<usize>,
}

impl Bar {
    fn lines(&self) -> std::ops::RangeInclusive<usize> {
        *self.live.first().unwrap_or(&self.issued)..=*self.live.last().unwrap_or(&self.issued)
    }

    fn glyph(&self, line: usize, has_points: bool) -> char {
        let is_last = line == *self.lines().end();
        match line {
            _ if self.broken.contains(&line) => '✗',
            _ if line == self.issued => {
                if is_last {
                    '●'
                } else {
                    '┬'
                }
            }
            _ if is_last => '┴',
            _ if has_points && !self.live.contains(&line) => '┊',
            _ => '│',
        }
    }
}

pub(crate) fn write(
    out: &mut dyn Write,
    evidence: Evidence,
    bodies: &[BodyId],
    report: &Report,
) -> io::Result<()> {
    let mut remarks: BTreeMap<(&str, usize), Vec<String>> = BTreeMap::new();
    for it in report.diagnostics() {
        remarks.entry((it.label().file(), it.label().line())).or_default().push(format!(
            "{}[{}]",
            it.severity(),
            it.code()
        ));
    }
    for &id in bodies {
        let body = evidence.body(id);
        let start = evidence.label(id, body.span, "");
        let file = &start.source;
        // What a function has from an `%include` is drawn on its first line.
        let line_of = |span| {
            Some(evidence.label(id, span, ""))
                .filter(|it| it.file() == file.name)
                .map_or(start.line(), |it| it.line())
        };
        let line_at = |point: PointId| line_of(body.graph[point].span);
        let runs_code = body
            .points()
            .filter(|(_, it)| !it.is_skipped && !matches!(it.operation, Operation::End { .. }));
        let with_points: BTreeSet<usize> = runs_code.map(|(point, _)| line_at(point)).collect();
        let bars = bars(evidence, id, &line_at);
        let lanes = bars.iter().map(|bar| bar.lane + 1).max().unwrap_or(0);
        let last = with_points.last().copied().unwrap_or(0).max(line_of(body.end));

        writeln!(out, "{} ({}:{})", evidence.catalog.body_name(id), file.name, start.line())?;
        for line in start.line()..=last {
            let (mut gutter, mut notes) = (vec![' '; lanes], Vec::new());
            for bar in bars.iter().filter(|bar| bar.lines().contains(&line)) {
                gutter[bar.lane] = bar.glyph(line, with_points.contains(&line));
                notes.extend(
                    (bar.issued == line)
                        .then(|| format!("L{}: {}", bar.loan.index(), body.loan_text(bar.loan))),
                );
            }
            notes.extend(remarks.get(&(&file.name, line)).into_iter().flatten().cloned());
            let gutter: String = gutter.into_iter().flat_map(|glyph| [glyph, ' ']).collect();
            let source = file.line(line).replace('\t', "    ").replace(char::is_control, " ");
            let notes = if notes.is_empty() {
                String::new()
            } else {
                format!("    ← {}", notes.join(", "))
            };
            writeln!(out, "{}", format!("{line:>5} {gutter}{source}{notes}").trim_end())?;
        }
        writeln!(out)?;
    }
    writeln!(out, "{LEGEND}")
}

/// Each loan's bar, in the leftmost lane that is free.
fn bars(evidence: Evidence, body: BodyId, line_at: &dyn Fn(PointId) -> usize) -> Vec<Bar> {
    let mut bars: Vec<Bar> = Vec::new();
    let loans = (0..).map(LoanId::new).zip(&evidence.body(body).loans);
    for (loan, data) in loans.filter(|(loan, _)| !evidence.body(body).is_relay(*loan)) {
        let cell = evidence.catalog.loan_cell(Local { body, id: loan });
        let lines = |relation: &str| -> BTreeSet<usize> {
            let points = evidence.rows(relation, &[cell]).filter_map(|[_, at]| evidence.point(at));
            points.filter(|it| it.body == body).map(|it| line_at(it.id)).collect()
        };
        let mut bar = Bar {
            loan,
            lane: 0,
            issued: line_at(data.point),
            live: lines("loan_live_at"),
            broken: lines("errors"),
        };
        bar.live.insert(bar.issued);
        bars.push(bar);
    }
    bars.sort_by_key(|bar| *bar.lines().start());
    let mut busy_until: Vec<usize> = Vec::new();
    for bar in &mut bars {
        bar.lane = busy_until
            .iter()
            .position(|last| last < bar.lines().start())
            .unwrap_or(busy_until.len());
        busy_until.resize(busy_until.len().max(bar.lane + 1), 0);
        busy_until[bar.lane] = *bar.lines().end();
    }
    bars
}
