//! A function's source with a bar beside it for the life of each loan and each resource.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::ops::RangeInclusive;

use super::{Resource, resources};
use crate::cfg::{Body, BodyId, LoanId, Operation, PointId};
use crate::facts::Local;
use crate::report::{Evidence, Report};

const LOAN_LEGEND: &str =
    "┬ issued   │ live   ┴ last live   ● one line only   ┊ live on other paths   ✗ broken here";

const RESOURCE_LEGEND: &str = "\
┳ acquired   ┃ held   ┻ released   ↑ handed to the caller   ? out of sight
┋ held on other paths   · no longer held   ✗ lost, or used after its release";

/// What can happen to a resource. A later one on the same line hides an earlier.
const EVENTS: [(&str, char); 4] =
    [("handed on", '↑'), ("kept", '?'), ("released", '┻'), ("fault", '✗')];

struct Bar {
    name: String,
    lane: usize,
    start: usize,
    /// The lines with a point at which it is live, or starts.
    live: BTreeSet<usize>,
    events: BTreeMap<usize, char>,
    /// For a line on which it is live, and for one on which it is live only on other paths.
    strokes: [char; 2],
}

impl Bar {
    fn lines(&self) -> RangeInclusive<usize> {
        let all = || self.live.iter().chain(self.events.keys()).copied();
        all().min().unwrap_or(self.start)..=all().max().unwrap_or(self.start)
    }

    fn glyph(&self, line: usize, has_points: bool) -> char {
        match self.events.get(&line) {
            Some(&glyph) => glyph,
            None if self.live.last() < Some(&line) || self.live.first() > Some(&line) => '·',
            None => self.strokes[usize::from(has_points && !self.live.contains(&line))],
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
    let (mut resources, mut has_loans, mut has_resources) = (resources(evidence), false, false);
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
        let runs_code = body.points().filter(|(_, it)| {
            !it.is_skipped && !it.is_deferred && !matches!(it.operation, Operation::End { .. })
        });
        let with_points: BTreeSet<usize> = runs_code.map(|(point, _)| line_at(point)).collect();
        let (mut bars, own) = (loan_bars(evidence, id, &line_at), resources.remove(&id));
        (has_loans, has_resources) =
            (has_loans || !bars.is_empty(), has_resources || own.is_some());
        bars.extend(own.into_iter().flatten().map(|it| resource_bar(it, body, &line_at)));
        assign_lanes(&mut bars);
        let lanes = bars.iter().map(|bar| bar.lane + 1).max().unwrap_or(0);
        let last = with_points.last().copied().unwrap_or(0).max(line_of(body.end));

        writeln!(out, "{} ({}:{})", evidence.catalog.body_name(id), file.name, start.line())?;
        for line in start.line()..=last {
            let (mut gutter, mut notes) = (vec![' '; lanes], Vec::new());
            for bar in bars.iter().filter(|bar| bar.lines().contains(&line)) {
                gutter[bar.lane] = bar.glyph(line, with_points.contains(&line));
                notes.extend((bar.start == line).then(|| bar.name.clone()));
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
    let legends = [(has_loans || !has_resources, LOAN_LEGEND), (has_resources, RESOURCE_LEGEND)];
    legends.iter().filter(|it| it.0).try_for_each(|(_, legend)| writeln!(out, "{legend}"))
}

fn loan_bars(evidence: Evidence, body: BodyId, line_at: &dyn Fn(PointId) -> usize) -> Vec<Bar> {
    let mut bars: Vec<Bar> = Vec::new();
    let loans = (0..).map(LoanId::new).zip(&evidence.body(body).loans);
    for (loan, data) in loans.filter(|(loan, _)| !evidence.body(body).is_relay(*loan)) {
        let cell = evidence.catalog.loan_cell(Local { body, id: loan });
        let lines = |relation: &str| -> BTreeSet<usize> {
            let points = evidence.rows(relation, &[cell]).filter_map(|[_, at]| evidence.point(at));
            points.filter(|it| it.body == body).map(|it| line_at(it.id)).collect()
        };
        let (start, mut live) = (line_at(data.point), lines("loan_live_at"));
        live.insert(start);
        let last = live.last().copied().unwrap_or(start);
        let mut events = BTreeMap::from([(last, '┴')]);
        events.insert(start, if start == last { '●' } else { '┬' });
        events.extend(lines("errors").into_iter().map(|line| (line, '✗')));
        let name = format!("L{}: {}", loan.index(), evidence.body(body).loan_text(loan));
        bars.push(Bar { name, lane: 0, start, live, events, strokes: ['│', '┊'] });
    }
    bars
}

fn resource_bar(resource: Resource, body: &Body, line_at: &dyn Fn(PointId) -> usize) -> Bar {
    let start = line_at(resource.acquired);
    // A `defer` is written above where it runs.
    let in_place = resource.held.iter().filter(|&&it| !body.graph[it].is_deferred);
    let live = in_place.map(|&it| line_at(it)).chain([start]).collect();
    let mut events = BTreeMap::from([(start, '┳')]);
    for (event, glyph) in EVENTS {
        let points = resource.events.iter().filter(|it| it.0 == event);
        events.extend(points.map(|it| (line_at(it.1), glyph)));
    }
    Bar { name: resource.name, lane: 0, start, live, events, strokes: ['┃', '┋'] }
}

/// Puts each bar in the leftmost lane that is free.
fn assign_lanes(bars: &mut [Bar]) {
    bars.sort_by_key(|bar| *bar.lines().start());
    let mut busy_until: Vec<usize> = Vec::new();
    for bar in bars {
        bar.lane = busy_until
            .iter()
            .position(|last| last < bar.lines().start())
            .unwrap_or(busy_until.len());
        busy_until.resize(busy_until.len().max(bar.lane + 1), 0);
        busy_until[bar.lane] = *bar.lines().end();
    }
}
