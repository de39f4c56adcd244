//! Chooses the order of a rule's joins, and the index that each one probes.
//!
//! A plan starts at the rule's first atom, or at a far smaller one that shares an id with it, or in a
//! recursive round at the atom with new rows. It then always takes the atom with the most known ids,
//! the earliest on a tie, and applies each comparison, operator, negation and aggregate as soon as it
//! can. So a rule's author can tell what will run.

use smallvec::{SmallVec, smallvec};

use super::functor::{Fold, Functor};
use super::program::{
    Aggregate, Atom, Body, Call, Constraint, Operator, RelationId, Rule, TermId, Test,
};
use super::step::{Bound, Lookup, Positions, Step};
use super::table::Order;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Start {
    /// Derive every row.
    Scratch,
    /// Derive the rows that follow from new rows of this positive atom.
    Recent(usize),
}

/// Which of the ways to satisfy a body are of interest.
#[derive(Clone, Copy)]
enum Purpose<'a> {
    /// One for each row of these terms.
    Derive(&'a [TermId]),
    /// One with the least value of this term, or with `true` the greatest.
    Extreme(TermId, bool),
    /// All of them, with a value even for each `_`.
    Enumerate,
}

/// A relation must be this many times smaller than the first for a plan to start there.
const FAR_SMALLER: usize = 4;

pub(super) fn plan(rule: &Rule, start: Start, size: impl Fn(RelationId) -> usize) -> Vec<Step<'_>> {
    let known = rule.terms.iter().map(|term| term.is_constant()).collect();
    let mut planner = Planner::new(rule, &rule.body, known, Purpose::Derive(&rule.head.terms));
    match start {
        Start::Recent(atom) => {
            let atom = planner.positive.remove(atom);
            planner.join(atom, true);
        }
        Start::Scratch => {
            let smallest = far_smaller(rule, size);
            smallest.into_iter().for_each(|it| planner.positive[..=it].rotate_right(1));
        }
    }
    planner.finish()
}

/// The smallest atom that can look rows of the first one up by the first column, if that pays.
fn far_smaller(rule: &Rule, size: impl Fn(RelationId) -> usize) -> Option<usize> {
    let first = rule.body.positive.first()?;
    let id = first.terms.first().filter(|&&it| !rule.terms[it].ty.is_plain())?;
    let others = rule.body.positive.iter().enumerate().filter(|(_, it)| it.terms.contains(id));
    let (position, smallest) = others.min_by_key(|(_, it)| size(it.relation))?;
    (FAR_SMALLER * size(smallest.relation) < size(first.relation)).then_some(position)
}

/// Finds every way to satisfy `body`, which is part of `rule`, once the `given` terms have values.
pub(super) fn plan_search<'a>(rule: &'a Rule, body: &'a Body, given: &[TermId]) -> Vec<Step<'a>> {
    let mut known: Vec<bool> = rule.terms.iter().map(|term| term.is_constant()).collect();
    given.iter().for_each(|term| known[term.index()] = true);
    Planner::new(rule, body, known, Purpose::Enumerate).finish()
}

fn sides(bounds: impl Iterator<Item = Bound>) -> usize {
    let mut has_end = [false; 2];
    bounds.for_each(|it| has_end[usize::from(it.is_upper)] = true);
    has_end.into_iter().filter(|&it| it).count()
}

struct Planner<'a> {
    rule: &'a Rule,
    purpose: Purpose<'a>,
    known: Vec<bool>,
    fixed: SmallVec<[TermId; 4]>,
    // What is still to be planned.
    positive: Vec<&'a Atom>,
    negative: Vec<&'a Atom>,
    constraints: Vec<&'a Constraint>,
    calls: Vec<&'a Call>,
    aggregates: Vec<&'a Aggregate>,
    steps: Vec<Step<'a>>,
}

impl<'a> Planner<'a> {
    fn new(rule: &'a Rule, body: &'a Body, known: Vec<bool>, purpose: Purpose<'a>) -> Self {
        Planner {
            rule,
            purpose,
            known,
            fixed: SmallVec::new(),
            positive: body.positive.iter().collect(),
            negative: body.negative.iter().collect(),
            constraints: body.constraints.iter().collect(),
            calls: body.calls.iter().collect(),
            aggregates: body.aggregates.iter().collect(),
            steps: Vec::new(),
        }
    }

    fn finish(mut self) -> Vec<Step<'a>> {
        self.filter();
        loop {
            let atoms = (0..self.positive.len()).rev();
            let next = atoms.max_by_key(|&it| self.appeal(self.positive[it]));
            let is_ready = |it: &&Aggregate| it.inputs.iter().all(|&term| self.is_known(term));
            let aggregate = self.aggregates.iter().position(is_ready);
            match (next, aggregate) {
                (next, Some(ready))
                    if next.is_none_or(|it| !self.only_filters(self.positive[it])) =>
                {
                    let aggregate = self.aggregates.remove(ready);
                    self.aggregate(aggregate);
                    self.filter();
                }
                (Some(next), _) => {
                    let (atom, first) = (self.positive.remove(next), self.steps.len());
                    self.join(atom, false);
                    self.filter();
                    self.stop_at_first_match(first);
                }
                (None, _) => return self.steps,
            }
        }
    }

    fn is_known(&self, term: TermId) -> bool {
        self.known[term.index()]
    }

    /// Whether `term` is a constant, or has been set equal to one.
    fn is_fixed(&self, term: TermId) -> bool {
        self.rule.terms[term].is_constant() || self.fixed.contains(&term)
    }

    fn only_filters(&self, atom: &Atom) -> bool {
        atom.terms.iter().all(|&term| self.is_known(term) || self.rule.terms[term].is_wildcard())
    }

    /// An id, which has a declared type, narrows a lookup far more than a plain symbol or number
    /// does. A range with two ends comes between them, and one with a single end last. An atom
    /// gains nothing by these while it awaits a range, since it would read all that lies outside it.
    fn appeal(&self, atom: &Atom) -> (bool, usize, usize) {
        let variables = || atom.terms.iter().copied().filter(|&it| !self.is_fixed(it));
        let is_id = |term: TermId| self.is_known(term) && !self.rule.terms[term].ty.is_plain();
        let narrowing =
            |term: TermId| if self.is_known(term) { 2 } else { [0, 1, 3][self.ends(term)] };
        let rest = variables().filter(|&it| !is_id(it)).map(narrowing).max();
        let rest = rest.filter(|_| !variables().any(|it| self.awaits_range(it)));
        (self.only_filters(atom), variables().filter(|&it| is_id(it)).count(), rest.unwrap_or(0))
    }

    /// The terms that comparisons put below and above a number.
    fn limits(&self, term: TermId) -> impl Iterator<Item = Bound> {
        let is_number = self.rule.terms[term].ty.is_number;
        self.constraints.iter().filter(move |_| is_number).filter_map(move |constraint| {
            let Constraint { left, right, test: Test::Compare(operator), .. } = **constraint else {
                return None;
            };
            let (small, large) = match operator {
                Operator::Less | Operator::LessOrEqual => (left, right),
                Operator::Greater | Operator::GreaterOrEqual => (right, left),
                Operator::Equal | Operator::NotEqual => return None,
            };
            let is_strict = matches!(operator, Operator::Less | Operator::Greater);
            let limit = if large == term { small } else { large };
            let is_upper = small == term;
            (is_upper || large == term).then_some(Bound { limit, is_upper, is_strict })
        })
    }

    /// Those of its limits that are known.
    fn bounds(&self, term: TermId) -> impl Iterator<Item = Bound> {
        self.limits(term).filter(|it| self.is_known(it.limit))
    }

    /// On how many sides an unknown number is bounded.
    fn ends(&self, term: TermId) -> usize {
        sides(self.bounds(term))
    }

    /// Whether a later atom will give an unknown number both ends of a range, and it has none yet.
    fn awaits_range(&self, term: TermId) -> bool {
        !self.is_known(term) && sides(self.limits(term)) == 2 && !self.is_bounded(term)
    }

    fn is_bounded(&self, term: TermId) -> bool {
        self.bounds(term).next().is_some()
    }

    /// The terms whose values the purpose needs. `None` if it needs every row.
    fn wanted(&self) -> Option<&[TermId]> {
        match &self.purpose {
            Purpose::Derive(terms) => Some(terms),
            Purpose::Extreme(term, _) => Some(std::slice::from_ref(term)),
            Purpose::Enumerate => None,
        }
    }

    /// The column to read in order, so that the first match holds the extreme value.
    fn sorting_column(&self, atom: &Atom) -> Option<usize> {
        let Purpose::Extreme(value, _) = self.purpose else { return None };
        let has_range = atom.terms.iter().any(|&it| !self.is_known(it) && self.is_bounded(it));
        let is_best = !self.is_known(value) && (self.is_bounded(value) || !has_range);
        atom.terms.iter().position(|&it| it == value).filter(|_| is_best)
    }

    fn join(&mut self, atom: &'a Atom, recent_only: bool) {
        let is_decided = self.wanted().is_some_and(|it| it.iter().all(|&it| self.is_known(it)));
        let sorting = self.sorting_column(atom);
        let mut lookup = self.lookup(atom, recent_only, sorting);
        lookup.is_descending =
            sorting.is_some() && matches!(self.purpose, Purpose::Extreme(_, true));
        for (position, &column) in lookup.order.iter().enumerate().skip(lookup.key.len()) {
            let term = atom.terms[usize::from(column)];
            if self.is_known(term) {
                lookup.checks.push((position, term));
            } else if self.wanted().is_none() || !self.rule.terms[term].is_wildcard() {
                lookup.binds.push((position, term));
                self.known[term.index()] = true;
            }
        }
        self.steps.push(Step::Each { lookup, once: is_decided || sorting.is_some() });
    }

    /// Turns the join at `first` and the filters after it into a test of existence, if nothing
    /// later needs what they bind.
    fn stop_at_first_match(&mut self, first: usize) {
        let (Some(wanted), [Step::Each { lookup, once: false }, _, ..]) =
            (self.wanted(), &self.steps[first..])
        else {
            return;
        };
        let atoms = self.positive.iter().chain(&self.negative).flat_map(|it| &it.terms);
        let is_new = |term: &TermId| self.steps[first..].iter().any(|step| step.binds(*term));
        let is_needed = (wanted.iter().chain(atoms))
            .chain(self.constraints.iter().flat_map(|it| [&it.left, &it.right]))
            .chain(self.calls.iter().flat_map(|it| it.operands.iter().chain([&it.result])))
            .chain(self.aggregates.iter().flat_map(|it| it.inputs.iter().chain([&it.result])))
            .any(is_new);
        if lookup.binds.is_empty() || is_needed {
            return;
        }
        if let Step::Each { once, .. } = &mut self.steps[first] {
            *once = true;
        }
        self.steps.push(Step::Found);
        self.steps.insert(first, Step::Any { length: self.steps.len() - first });
    }

    fn lookup(&self, atom: &'a Atom, recent_only: bool, sorting: Option<usize>) -> Lookup<'a> {
        let term = |column: u8| atom.terms[usize::from(column)];
        let mut order: Order = (0..atom.terms.len() as u8).collect();
        let (mut key_length, mut bounds) = (0, Vec::new());
        // Rows that are read just once are cheaper to filter than to sort.
        let is_first = !self.steps.iter().any(|it| matches!(it, Step::Each { .. }));
        let is_read_once = is_first && matches!(self.purpose, Purpose::Derive(_));
        if !recent_only && !is_read_once {
            let is_ranged = |it: u8| !self.is_known(term(it)) && self.is_bounded(term(it));
            let ends = |it: u8| if is_ranged(it) { self.ends(term(it)) } else { 0 };
            // A constant rarely narrows much, so it is worth an index only on the way to a range.
            let has_range = sorting.is_some() || order.iter().any(|&it| is_ranged(it));
            let narrows = |it: u8| has_range || !self.is_fixed(term(it));
            let leading = order.iter().take_while(|&&it| self.is_known(term(it))).count();
            let in_key =
                |it: u8| usize::from(it) < leading || self.is_known(term(it)) && narrows(it);
            order.sort_by_key(|&it| (!in_key(it), Some(usize::from(it)) != sorting, 2 - ends(it)));
            key_length = order.iter().filter(|&&it| in_key(it)).count();
            bounds.extend(order.get(key_length).into_iter().flat_map(|&it| self.bounds(term(it))));
        }
        Lookup {
            atom,
            key: order[..key_length].iter().map(|&column| term(column)).collect(),
            order,
            bounds,
            binds: Positions::new(),
            checks: Positions::new(),
            recent_only,
            is_descending: false,
        }
    }

    fn aggregate(&mut self, aggregate: &'a Aggregate) {
        let purpose = match aggregate.fold {
            Fold::Count | Fold::Sum => Purpose::Enumerate,
            fold => Purpose::Extreme(aggregate.value, fold == Fold::Max),
        };
        let inner = Planner::new(self.rule, &aggregate.body, self.known.clone(), purpose).finish();
        let cap = aggregate.cap.filter(|_| self.wanted().is_some());
        let loops = |step: &Step| matches!(step, Step::Each { lookup, once: false } if !lookup.binds.is_empty());
        self.steps.push(Step::Aggregate {
            aggregate,
            length: inner.len() + 1,
            is_test: self.is_known(aggregate.result),
            is_remembered: cap != Some(0) && inner.iter().any(loops),
        });
        self.steps.extend(inner);
        self.steps.push(Step::Collect { aggregate, cap });
        self.known[aggregate.result.index()] = true;
    }

    /// Adds every comparison, operator and negation whose variables are now known.
    fn filter(&mut self) {
        while let Some(step) = self.next_comparison().or_else(|| self.next_call()) {
            if let Step::Copy { to, .. } | Step::Compute { to, .. } = step {
                self.known[to.index()] = true;
            }
            if let Step::Copy { from, to } = step
                && self.is_fixed(from)
            {
                self.fixed.push(to);
            }
            self.steps.push(step);
        }
        while let Some(position) = self.negative.iter().position(|atom| self.only_filters(atom)) {
            let atom = self.negative.remove(position);
            let mut lookup = self.lookup(atom, false, None);
            let rest = lookup.order.iter().enumerate().skip(lookup.key.len());
            let rest = rest.map(|(position, &column)| (position, atom.terms[usize::from(column)]));
            lookup.checks = rest.filter(|&(_, term)| self.is_known(term)).collect();
            self.steps.push(Step::Absent(lookup));
        }
    }

    fn next_comparison(&mut self) -> Option<Step<'a>> {
        let (position, step) =
            self.constraints.iter().enumerate().find_map(|(at, &constraint)| {
                let Constraint { left, right, .. } = *constraint;
                let is_equality = matches!(constraint.test, Test::Compare(Operator::Equal));
                match (self.is_known(left), self.is_known(right)) {
                    (true, true) => Some((at, Step::Test(constraint))),
                    (true, false) if is_equality => {
                        Some((at, Step::Copy { from: left, to: right }))
                    }
                    (false, true) if is_equality => {
                        Some((at, Step::Copy { from: right, to: left }))
                    }
                    _ => None,
                }
            })?;
        self.constraints.remove(position);
        Some(step)
    }

    fn next_call(&mut self) -> Option<Step<'a>> {
        let (position, (functor, operands, to)) =
            self.calls.iter().enumerate().find_map(|(at, call)| Some((at, self.solve(call)?)))?;
        let call = self.calls.remove(position);
        let is_test = self.is_known(to);
        // Only a symbol that spells an id is the name of that id, so this is still to be tested.
        if functor == Functor::IdOf && call.functor == Functor::NameOf {
            self.calls.push(call);
        }
        Some(Step::Compute { functor, operands, to, is_test })
    }

    /// How to get one term of a call from the others. `y = x + 1` gives `x` from `y` too.
    fn solve(&self, call: &Call) -> Option<(Functor, SmallVec<[TermId; 2]>, TermId)> {
        let (result, is_known) = (call.result, |term: TermId| self.is_known(term));
        if call.operands.iter().all(|&it| is_known(it)) {
            return Some((call.functor, call.operands.clone(), result));
        }
        Some(match (call.functor, &call.operands[..]) {
            _ if !is_known(result) => return None,
            (Functor::Add, &[a, b]) if is_known(a) => (Functor::Subtract, smallvec![result, a], b),
            (Functor::Add, &[a, b]) if is_known(b) => (Functor::Subtract, smallvec![result, b], a),
            (Functor::Subtract, &[a, b]) if is_known(a) => (call.functor, smallvec![a, result], b),
            (Functor::Subtract, &[a, b]) if is_known(b) => (Functor::Add, smallvec![result, b], a),
            (Functor::NameOf, &[id]) => (Functor::IdOf, smallvec![result], id),
            _ => return None,
        })
    }
}
