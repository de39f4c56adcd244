//! A proof as a story: those of its rows that have a `Story` mark, each after what it rests on.

use std::io::{self, Write};

use rustc_hash::FxHashSet;

use super::{Explainer, Remark};
use crate::datalog::{Fact, MarkKind, Reason, RuleId, Site};
use crate::report::table;

/// A longer story is told by its two ends.
const LONGEST: usize = 14;

enum Visit {
    /// A row, with the rule that used it.
    Open(Fact, Option<RuleId>),
    Tell(Fact, Option<RuleId>),
}

pub(crate) struct Story(Vec<Remark>);

impl Story {
    /// Ends with `conclusion`, unless the row has words of its own.
    pub fn of(explainer: Explainer, goal: &Fact, conclusion: &str) -> Story {
        let (mut remarks, mut opened) = (Vec::new(), FxHashSet::default());
        let mut pending = vec![Visit::Open(goal.clone(), None)];
        while let Some(visit) = pending.pop() {
            match visit {
                Visit::Open(fact, _) if !opened.insert(fact.clone()) => {}
                Visit::Open(fact, user) => {
                    let (rule, premises) = explainer.grounds(&fact);
                    pending.push(Visit::Tell(fact, rule.or(user)));
                    pending.extend(premises.into_iter().rev().map(|it| Visit::Open(it, rule)));
                }
                Visit::Tell(fact, rule) => {
                    let (evidence, told) = (explainer.evidence, remarks.len());
                    let rule = rule.map(|it| evidence.program.rule(it).site.clone());
                    for mark in explainer
                        .marks_of(MarkKind::Story, &fact)
                        .filter(|it| !it.pieces.is_empty())
                    {
                        let row = evidence.database.starting_with(mark.view, &fact.row).next();
                        remarks.extend(row.map(|row| explainer.remark(mark, row, rule.clone())));
                    }
                    if fact == *goal && remarks.len() == told {
                        if told == 0 {
                            let premises = explainer.grounds(goal).1;
                            remarks.extend(premises.iter().map(|it| explainer.unmarked(it, None)));
                        }
                        let text =
                            if rule.is_some() { conclusion } else { "this is an input fact" };
                        remarks.push(Remark {
                            text: text.to_owned(),
                            ..explainer.unmarked(goal, rule)
                        });
                    }
                }
            }
        }
        let mut seen = FxHashSet::default();
        remarks.retain(|it| {
            seen.insert((it.text.clone(), it.label.as_ref().map(|it| (it.module, it.line()))))
        });
        Story(remarks)
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let count = self.0.len();
        let hidden = if count > LONGEST { LONGEST / 2 - 1..count - LONGEST / 2 + 1 } else { 0..0 };
        let digits = count.to_string().len();
        for (position, remark) in self.0.iter().enumerate() {
            if !hidden.contains(&position) {
                remark.write(out, &format!("{:>digits$}. ", position + 1))?;
            } else if position == hidden.start {
                writeln!(
                    out,
                    "{:digits$}  ({} more steps, which `--full` shows)",
                    "",
                    hidden.len()
                )?;
            }
        }
        Ok(())
    }
}

impl Explainer<'_> {
    /// A row as a rule would write it. A story with no marked row has to make do with these.
    fn unmarked(self, fact: &Fact, rule: Option<Site>) -> Remark {
        let columns = &self.evidence.program.relation(fact.relation).columns;
        let label = self.evidence.place_of_row(columns, &fact.row);
        Remark { text: table::fact(self.evidence, fact), label, rule }
    }

    /// The rule that derived a row, and those of its premises that a story looks into.
    fn grounds(self, fact: &Fact) -> (Option<RuleId>, Vec<Fact>) {
        let Some(Reason::Rule { rule, mut premises, registers, .. }) = self.proof.reason(fact)
        else {
            return (None, Vec::new());
        };
        premises
            .extend(self.proof.conditions(rule, &registers).into_iter().flat_map(|it| it.members));
        let is_closed = self.marks_of(MarkKind::Story, fact).any(|it| it.pieces.is_empty());
        premises.retain(|it| !is_closed && !self.only_prunes(it));
        (Some(rule), premises)
    }
}
