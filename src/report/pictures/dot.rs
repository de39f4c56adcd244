//! Control-flow graphs for Graphviz, with what is live at each point, its errors, and the paths
//! that lead to those.

use std::io::{self, Write};

use petgraph::graph::EdgeReference;
use petgraph::visit::EdgeRef;
use rustc_hash::FxHashMap;

use super::{faulty_edges, resources};
use crate::cfg::{Body, BodyId, Edge, Operation, Point, PointId, Sense};
use crate::datalog::Cell;
use crate::facts::Local;
use crate::report::{Diagnostic, Evidence, Report};

/// A node names at most this many variables or loans.
const LONGEST_LIST: usize = 8;

const LONGEST_LINE: usize = 72;

pub(crate) fn write(
    out: &mut dyn Write,
    evidence: Evidence,
    bodies: &[BodyId],
    report: &Report,
) -> io::Result<()> {
    let mut live: FxHashMap<Cell, Vec<String>> = FxHashMap::default();
    for [loan, at] in evidence.rows("loan_live_at", &[]) {
        if let Some(Local { body, id }) = evidence.loan(loan)
            && !evidence.body(body).is_relay(id)
        {
            live.entry(at).or_default().push(format!(
                "L{} ({})",
                id.index(),
                evidence.body(body).loan_text(id)
            ));
        }
    }
    let mut held: FxHashMap<Cell, Vec<String>> = FxHashMap::default();
    for (body, resources) in resources(evidence) {
        for (resource, &id) in
            resources.iter().flat_map(|it| it.held.iter().map(move |at| (it, at)))
        {
            let at = evidence.catalog.point_cell(Local { body, id });
            held.entry(at).or_default().push(resource.name.clone());
        }
    }
    let faulty = faulty_edges(evidence);
    let mut findings: FxHashMap<Cell, Vec<&Diagnostic>> = FxHashMap::default();
    for diagnostic in report.diagnostics() {
        evidence
            .point_of(diagnostic)
            .into_iter()
            .for_each(|at| findings.entry(at).or_default().push(diagnostic));
    }

    writeln!(out, "digraph cfg {{\n  graph [fontname=\"monospace\", ranksep=0.25];")?;
    writeln!(out, "  node [shape=box, style=filled, fontname=\"monospace\", fontsize=10];")?;
    writeln!(out, "  edge [fontname=\"monospace\", fontsize=10];")?;
    for &id in bodies {
        let body = evidence.body(id);
        let cell = |point: PointId| evidence.catalog.point_cell(Local { body: id, id: point });
        let node = |point: PointId| format!("f{}_{}", id.index(), point.index());
        writeln!(
            out,
            "  subgraph cluster_{} {{\n    label=\"{}\";",
            id.index(),
            escape(evidence.catalog.body_name(id))
        )?;
        for (at, point) in body.points() {
            let (loans, findings) = (live.get(&cell(at)), findings.get(&cell(at)));
            let line = evidence.catalog.position(body.module, point.span).line;
            let mut lines =
                vec![format!("#{} line {line}: {}", at.index(), describe(evidence, id, point))];
            lines.extend(loans.map(|loans| format!("live: {}", list(loans.iter().cloned()))));
            let held = held.get(&cell(at));
            lines.extend(held.map(|held| format!("held: {}", list(held.iter().cloned()))));
            lines.extend(
                findings
                    .into_iter()
                    .flatten()
                    .map(|it| format!("{}[{}]: {}", it.severity(), it.code(), it.message())),
            );
            let rows = lines.iter().flat_map(|line| textwrap::wrap(line, LONGEST_LINE));
            let label: String = rows.map(|row| escape(&row) + "\\l").collect();
            let fill = if findings.is_some() {
                "#ffd6d6"
            } else if loans.is_some() {
                "#e3efff"
            } else if held.is_some() {
                "#e4f5e0"
            } else {
                "white"
            };
            writeln!(out, "    {} [label=\"{label}\", fillcolor=\"{fill}\"];", node(at))?;
            for edge in body.graph.edges(at) {
                let next = edge.target();
                let style = edge_style(body, edge, faulty.contains(&[cell(at), cell(next)]));
                writeln!(out, "    {} -> {}{style};", node(at), node(next))?;
            }
        }
        writeln!(out, "  }}")?;
    }
    writeln!(out, "}}")
}

/// The outcome for which an edge out of a branch is taken.
fn outcome(body: &Body, edge: EdgeReference<Edge>) -> Option<&'static str> {
    let answer = *edge.weight();
    Some(match body.graph[edge.source()].sense {
        Sense::AsWritten => ["false", "true"][usize::from(answer?)],
        Sense::Opposite => ["true", "false"][usize::from(answer?)],
        // The fallback is lowered straight after its branch.
        Sense::Failure => {
            let is_fallback = || edge.target().index() == edge.source().index() + 1;
            let is_empty = body.graph.edges_connecting(edge.source(), edge.target()).count() > 1;
            let fails = answer.or_else(|| (!is_empty).then(is_fallback))?;
            ["succeeds", "fails"][usize::from(fails)]
        }
    })
}

fn edge_style(body: &Body, edge: EdgeReference<Edge>, is_faulty: bool) -> String {
    let label = outcome(body, edge).map(|it| format!("label=\" {it}\""));
    let attributes: Vec<&str> = (label.as_deref().into_iter())
        .chain(is_faulty.then_some("color=\"#d00000\", penwidth=2.5"))
        .chain(body.graph[edge.target()].is_skipped.then_some("style=dashed"))
        .collect();
    if attributes.is_empty() { String::new() } else { format!(" [{}]", attributes.join(", ")) }
}

fn describe(evidence: Evidence, id: BodyId, point: &Point) -> String {
    let (body, source) = (evidence.body(id), evidence.quote(id, point.span));
    match &point.operation {
        Operation::Entry => "entry".to_owned(),
        Operation::Assign { .. } => source,
        Operation::Borrow(loan) => {
            let holder = body.variables[body.loans[*loan].holder].name();
            format!("L{}: {holder} = {}", loan.index(), body.loan_text(*loan))
        }
        Operation::Null(place) => {
            format!("{} is NULL", evidence.name(Local { body: id, id: *place }))
        }
        Operation::ScopeEnd { variables, .. } => {
            format!(
                "end of {}",
                list(body.variables_in(*variables).map(|it| body.variables[it].name().to_owned()))
            )
        }
        Operation::Step => format!("read {source}"),
        Operation::Stay { .. } => source,
        Operation::End { .. } => "end of the function".to_owned(),
        other => format!("{} {source}", other.name()),
    }
}

fn list(mut items: impl Iterator<Item = String>) -> String {
    let mut shown: Vec<String> = items.by_ref().take(LONGEST_LIST).collect();
    shown.extend(items.next().map(|_| "..".to_owned()));
    shown.join(", ")
}

/// Graphviz reads backslash escapes and HTML entities even in a quoted label.
fn escape(text: &str) -> String {
    text.replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;")
        .replace(char::is_control, " ")
}
