//! A finding's proof as a tree, from the finding down to input facts and their source lines.

use std::io::{self, Write};

use rustc_hash::FxHashSet;

use super::Explainer;
use crate::datalog::{Fact, Proof, Reason, RuleId};
use crate::report::{Evidence, table};

/// Runs along the graph that are shorter than this are shown step by step.
const SHORTEST_FOLD: usize = 2;

/// A recursion that took more rounds than this is folded too.
const LONGEST_CHAIN: u32 = 12;

/// Below this depth the tree stops moving right. A chain of calls can be thousands deep.
const DEEPEST_INDENT: usize = 32;

enum Line {
    Fact(Fact),
    /// With the rows that it rests on.
    Text(String, Vec<Fact>),
}

#[derive(Clone, Copy)]
pub(crate) struct Extent {
    /// Fold nothing, and show the conditions and the premises that only prune the search.
    pub is_full: bool,
    pub depth: Option<usize>,
}

pub(crate) fn write(
    out: &mut dyn Write,
    explainer: Explainer,
    finding: &Fact,
    extent: Extent,
) -> io::Result<()> {
    let Explainer { evidence, proof, .. } = explainer;
    let printer = Printer { explainer, evidence, proof, is_full: extent.is_full };
    let mut shown = FxHashSet::default();
    // Each entry has its depth, and the guide lines for itself and for what lies below it.
    let mut pending = vec![(Line::Fact(finding.clone()), 0, String::new(), String::new())];
    while let Some((line, depth, lead, below)) = pending.pop() {
        let (mut text, mut children) = match line {
            Line::Text(text, below) => (text, below.into_iter().map(Line::Fact).collect()),
            // A row that the depth cuts short has not been shown.
            Line::Fact(fact) if extent.depth == Some(depth) => printer.step(&fact, true),
            Line::Fact(fact) => printer.step(&fact, shown.insert(fact.clone())),
        };
        if extent.depth == Some(depth) && !children.is_empty() {
            text.push_str(" ..");
            children.clear();
        }
        writeln!(out, "{lead}{text}")?;
        let is_deep = depth >= DEEPEST_INDENT;
        for (from_end, child) in children.into_iter().rev().enumerate() {
            let (branch, guide) =
                if from_end == 0 { ("└─ ", "   ") } else { ("├─ ", "│  ") };
            pending.push((
                child,
                depth + 1,
                format!("{below}{branch}"),
                format!("{below}{}", if is_deep { "" } else { guide }),
            ));
        }
    }
    Ok(())
}

struct Printer<'a> {
    explainer: Explainer<'a>,
    evidence: Evidence<'a>,
    proof: &'a Proof<'a>,
    is_full: bool,
}

impl Printer<'_> {
    /// A fact's line, and what it rests on.
    fn step(&self, fact: &Fact, is_new: bool) -> (String, Vec<Line>) {
        let atom = table::fact(self.evidence, fact);
        let Some(Reason::Rule { rule, premises, absences, registers }) = self.proof.reason(fact)
        else {
            return (
                format!("{atom}  [input]{}", self.source_line(fact).unwrap_or_default()),
                Vec::new(),
            );
        };
        if !is_new {
            return (format!("{atom}  [shown above]"), Vec::new());
        }
        let site = &self.evidence.program.rule(rule).site;
        let run =
            std::iter::successors(self.before_edge(fact, rule), |it| self.before_edge(it, rule));
        if let Some((edges, start)) =
            (1..).zip(run).last().filter(|(edges, _)| *edges >= SHORTEST_FOLD)
        {
            return (
                format!("{atom}  [{site}, carried along {edges} CFG edges]"),
                vec![Line::Fact(start)],
            );
        }
        if let Some((steps, start)) = self.start_of_chain(fact) {
            return (
                format!("{atom}  [{site}, after {steps} more steps of its recursion]"),
                vec![Line::Fact(start)],
            );
        }
        let conditions =
            if self.is_full { self.proof.conditions(rule, &registers) } else { Vec::new() };
        let conditions = conditions.into_iter().map(|it| {
            Line::Text(
                format!("{}{}", it.text, self.explainer.values_in(&it)),
                [it.members, it.witnesses].concat(),
            )
        });
        let absences = absences
            .into_iter()
            .map(|it| format!("!{}", table::atom(self.evidence, it.relation, it.row.into_iter())));
        (
            format!("{atom}  [{site}]"),
            premises
                .into_iter()
                .filter(|it| self.is_shown(it))
                .map(Line::Fact)
                .chain(absences.map(|it| Line::Text(it, Vec::new())))
                .chain(conditions)
                .collect(),
        )
    }

    /// Where a long recursion that is about no point began, and how many steps back that is.
    fn start_of_chain(&self, fact: &Fact) -> Option<(usize, Fact)> {
        let columns = &self.evidence.program.relation(fact.relation).columns;
        let is_summary = columns.iter().all(|it| !it.is_point());
        if self.is_full || !is_summary || self.proof.round(fact) < LONGEST_CHAIN {
            return None;
        }
        let chain = std::iter::successors(self.proof.before_in_recursion(fact), |it| {
            self.proof.before_in_recursion(it)
        });
        (1..).zip(chain).filter(|(_, it)| it.relation == fact.relation).last()
    }

    fn is_shown(&self, fact: &Fact) -> bool {
        self.is_full || !self.explainer.only_prunes(fact)
    }

    /// The same fact one edge earlier, if `rule` did no more than carry it along that edge.
    fn before_edge(&self, fact: &Fact, rule: RuleId) -> Option<Fact> {
        if self.is_full {
            return None;
        }
        let Reason::Rule { rule: used, premises, .. } = self.proof.reason(fact)? else {
            return None;
        };
        let is_edge = |it: &Fact| {
            matches!(
                self.evidence.program.relation(it.relation).name.as_str(),
                "cfg_edge" | "flow_edge"
            )
        };
        let moved_only = |it: &&Fact| {
            it.relation == fact.relation
                && it.row.iter().zip(&fact.row).filter(|(a, b)| a != b).count() == 1
        };
        premises
            .iter()
            .find(moved_only)
            .filter(|_| used == rule && premises.iter().any(is_edge))
            .cloned()
    }

    /// The source line of the fact's point, or else of the first thing in it that has one.
    fn source_line(&self, fact: &Fact) -> Option<String> {
        let columns = &self.evidence.program.relation(fact.relation).columns;
        let label = self.evidence.place_of_row(columns, &fact.row)?;
        let line: String = label.source.line(label.line()).trim().chars().take(100).collect();
        Some(format!(" {}:{}: {}", label.file(), label.line(), line.replace(char::is_control, " ")))
    }
}
