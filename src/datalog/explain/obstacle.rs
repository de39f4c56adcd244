//! Explains a row that is not there: for each rule, the first premise that fails.
//!
//! The premises are added one by one, as they are written, until nothing satisfies them all. One
//! that needs a variable waits until that has a value.

use std::ops::{ControlFlow, Range};

use super::condition::encloses;
use super::{Condition, Fact, Pattern, Proof};
use crate::datalog::cell::Cell;
use crate::datalog::plan::plan_search;
use crate::datalog::program::{
    Aggregate, Atom, Body, Call, Constraint, Rule, RuleId, Site, TermId,
};

/// How many rows the search for one premise may look at.
const FUEL: u64 = 50_000_000;

pub(crate) enum Failure {
    /// The head cannot be the row.
    Head,
    /// No row is like this.
    Missing(Pattern),
    /// This row is there, and must not be.
    Present(Fact),
    Untrue(Condition),
    /// The search ran out of fuel.
    Undecided,
}

pub(crate) struct Obstacle {
    pub rule: RuleId,
    /// The premise.
    pub site: Site,
    pub failure: Failure,
    /// The atoms that held before it, in one of the ways that they can.
    pub held: Vec<Fact>,
}

#[derive(Clone, Copy)]
enum Premise<'a> {
    Call(&'a Call),
    Aggregate(&'a Aggregate),
    Constraint(&'a Constraint),
    Positive(&'a Atom),
    Negative(&'a Atom),
}

impl<'a> Premise<'a> {
    /// Each comes after its own parts. The checker's additions are left out, as they cannot fail.
    fn written_in(body: &'a Body) -> Vec<Premise<'a>> {
        let calls = body.calls.iter().filter(|it| !it.functor.is_respelling());
        let mut premises: Vec<Premise> = (calls.map(Premise::Call))
            .chain(body.aggregates.iter().map(Premise::Aggregate))
            .chain(body.constraints.iter().map(Premise::Constraint))
            .chain(body.positive.iter().map(Premise::Positive))
            .chain(body.negative.iter().map(Premise::Negative))
            .filter(|it| !it.span().is_empty())
            .collect();
        premises.sort_by_key(|it| it.span().end);
        premises
    }

    fn span(self) -> &'a Range<usize> {
        match self {
            Premise::Call(it) => &it.span,
            Premise::Aggregate(it) => &it.span,
            Premise::Constraint(it) => &it.span,
            Premise::Positive(it) | Premise::Negative(it) => &it.span,
        }
    }

    fn added_to(self, body: &Body) -> Body {
        let mut body = body.clone();
        match self {
            Premise::Call(it) => body.calls.push(it.clone()),
            Premise::Aggregate(it) => body.aggregates.push(it.clone()),
            Premise::Constraint(it) => body.constraints.push(it.clone()),
            Premise::Positive(it) => body.positive.push(it.clone()),
            Premise::Negative(it) => body.negative.push(it.clone()),
        }
        body
    }
}

/// What is known to be possible of a rule: some of its premises, and one way to satisfy them.
struct Progress<'a> {
    rule: &'a Rule,
    given: Vec<TermId>,
    body: Body,
    registers: Vec<Cell>,
}

impl Proof<'_> {
    /// What stops each rule from deriving such a row. Of a rule's alternatives, that is the one
    /// that gets furthest.
    pub fn obstacles(&self, wanted: &Pattern) -> Vec<Obstacle> {
        let rules = &self.program.relation(wanted.relation).rules;
        let written =
            rules.chunk_by(|&a, &b| self.program.rule(a).site == self.program.rule(b).site);
        let furthest = |alternatives: &[RuleId]| {
            let all = alternatives.iter().rev().map(|&it| self.obstacle(it, wanted));
            let all = all.collect::<Option<Vec<_>>>()?;
            all.into_iter().max_by_key(|(passed, _)| *passed).map(|(_, it)| it)
        };
        written.filter_map(furthest).collect()
    }

    /// How many premises pass, and what fails then. `None` if the rule does derive such a row.
    fn obstacle(&self, id: RuleId, wanted: &Pattern) -> Option<(Option<usize>, Obstacle)> {
        let rule = self.program.rule(id);
        let obstacle = |span: &Range<usize>, failure, held| {
            let site = Site { file: rule.site.file.clone(), span: span.clone() };
            Obstacle { rule: id, site, failure, held }
        };
        let Some(start) = self.unify(id, wanted.row.iter().copied()) else {
            return Some((None, obstacle(&rule.head.span, Failure::Head, Vec::new())));
        };
        if rule.body.is_false {
            let never = Condition { text: "false".to_owned(), ..Condition::default() };
            return Some((Some(0), obstacle(&rule.site.span, Failure::Untrue(never), Vec::new())));
        }
        let given = rule.head.terms.iter().zip(&wanted.row).filter(|(_, cell)| cell.is_some());
        let body = Body {
            calls: rule
                .body
                .calls
                .iter()
                .filter(|it| it.functor.is_respelling())
                .cloned()
                .collect(),
            constraints: rule
                .body
                .constraints
                .iter()
                .filter(|it| it.span.is_empty())
                .cloned()
                .collect(),
            ..Body::default()
        };
        let mut progress = Progress {
            rule,
            given: given.map(|it| *it.0).collect(),
            body,
            registers: start.clone(),
        };
        let mut pending = Premise::written_in(&rule.body);
        for passed in 0.. {
            let premise = pending.remove(pending.iter().position(|&it| progress.is_ready(it))?);
            let (longer, mut found) = (premise.added_to(&progress.body), None);
            let steps = plan_search(rule, &longer, &progress.given);
            let is_decided = self.search(rule, &steps, &start, FUEL, |registers| {
                found = Some(registers.to_vec());
                ControlFlow::Break(())
            });
            let Some(registers) = found else {
                let failure = is_decided.then(|| self.failure(&mut progress, premise)).flatten();
                let held = progress.body.positive.iter().map(|it| it.fact(&progress.registers));
                let failure = failure.unwrap_or(Failure::Undecided);
                return Some((Some(passed), obstacle(premise.span(), failure, held.collect())));
            };
            (progress.body, progress.registers) = (longer, registers);
        }
        None
    }

    fn failure(&self, progress: &mut Progress, premise: Premise) -> Option<Failure> {
        let Progress { rule, given, body, registers } = progress;
        let steps = plan_search(rule, body, given);
        // Before the first premise nothing has run, so no name has been made an id yet.
        if body.positive.is_empty() {
            self.search(rule, &steps, &registers.clone(), FUEL, |found| {
                registers.copy_from_slice(found);
                ControlFlow::Break(())
            });
        }
        let is_known = |term: TermId| {
            rule.terms[term].is_constant()
                || given.contains(&term)
                || steps.iter().any(|it| it.binds(term))
        };
        Some(match premise {
            Premise::Positive(atom) => Failure::Missing(atom.pattern(registers, is_known)),
            Premise::Negative(atom) => {
                Failure::Present(atom.pattern(registers, is_known).matches(self.database).next()?)
            }
            _ => {
                let span =
                    rule.condition_spans().into_iter().find(|it| encloses(it, premise.span()))?;
                Failure::Untrue(rule.condition(&span, registers, is_known))
            }
        })
    }
}

impl Progress<'_> {
    /// A plan leaves out what lacks a value, so a premise is ready if it makes the plan longer.
    fn is_ready(&self, premise: Premise) -> bool {
        let length = |body: &Body| plan_search(self.rule, body, &self.given).len();
        length(&premise.added_to(&self.body)) > length(&self.body)
    }
}
