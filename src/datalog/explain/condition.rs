//! The premises that are no atoms: comparisons, arithmetic and aggregates, with their values.

use std::ops::{ControlFlow, Range};

use super::{Fact, Proof};
use crate::datalog::cell::Cell;
use crate::datalog::parse::bare_names;
use crate::datalog::plan::plan_search;
use crate::datalog::program::{Aggregate, Column, Rule, RuleId, TermId};

#[derive(Clone, Debug, Default)]
pub(crate) struct Condition {
    /// As it is written, on one line.
    pub text: String,
    /// The variables in it that have a value.
    pub values: Vec<(Column, Cell)>,
    /// The rows that its counts and sums take in.
    pub members: Vec<Fact>,
    /// For each least or greatest value in it, the rows that have that value.
    pub witnesses: Vec<Fact>,
}

pub(super) fn encloses(outer: &Range<usize>, inner: &Range<usize>) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

impl Rule {
    /// Where its conditions are written, without those that are part of another.
    pub(super) fn condition_spans(&self) -> Vec<Range<usize>> {
        let calls = self.body.calls.iter().filter(|it| !it.functor.is_respelling());
        let mut spans: Vec<Range<usize>> = (self.body.constraints.iter().map(|it| &it.span))
            .chain(calls.map(|it| &it.span))
            .chain(self.body.aggregates.iter().map(|it| &it.span))
            .filter(|it| !it.is_empty())
            .cloned()
            .collect();
        spans.sort_by_key(|it| (it.start, std::cmp::Reverse(it.end)));
        spans.dedup_by(|inner, outer| encloses(outer, inner));
        spans
    }

    pub(super) fn condition(
        &self,
        span: &Range<usize>,
        registers: &[Cell],
        is_known: impl Fn(TermId) -> bool,
    ) -> Condition {
        let written = &self.site.file.text[span.clone()];
        let mut values: Vec<(Column, Cell)> = Vec::new();
        for name in bare_names(written) {
            let is_it = |it: &TermId| self.terms[*it].name() == Some(name) && is_known(*it);
            if let Some(term) = self.body.terms().find(is_it)
                && values.iter().all(|(it, _)| it.name != name)
            {
                let column = Column { name: name.into(), ty: self.terms[term].ty.clone() };
                values.push((column, registers[term.index()]));
            }
        }
        let text = written.lines().map(str::trim).collect::<Vec<_>>().join(" ");
        let is_denied = self.body.constraints.iter().any(|it| it.is_denied && it.span == *span);
        Condition {
            text: if is_denied { format!("!({text})") } else { text },
            values,
            ..Condition::default()
        }
    }
}

impl Proof<'_> {
    /// The conditions that held where a rule was used with these registers.
    pub fn conditions(&self, rule: RuleId, registers: &[Cell]) -> Vec<Condition> {
        let rule = self.program.rule(rule);
        let condition = |span: Range<usize>| {
            let aggregates = rule.body.aggregates.iter().filter(|it| encloses(&span, &it.span));
            let mut condition = rule.condition(&span, registers, |_| true);
            for aggregate in aggregates {
                let rows = if aggregate.fold.is_extreme() {
                    &mut condition.witnesses
                } else {
                    &mut condition.members
                };
                rows.extend(self.members(rule, aggregate, registers));
            }
            condition
        };
        rule.condition_spans().into_iter().map(condition).collect()
    }

    fn members(&self, rule: &Rule, aggregate: &Aggregate, registers: &[Cell]) -> Vec<Fact> {
        let (mut given, mut registers) = (aggregate.inputs.clone(), registers.to_vec());
        let is_extreme = aggregate.fold.is_extreme();
        if is_extreme {
            given.push(aggregate.value);
            registers[aggregate.value.index()] = registers[aggregate.result.index()];
        }
        let (steps, mut members) = (plan_search(rule, &aggregate.body, &given), Vec::new());
        self.search(rule, &steps, &registers, u64::MAX, |registers| {
            members.extend(aggregate.body.positive.iter().map(|it| it.fact(registers)));
            if is_extreme { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        members
    }
}
