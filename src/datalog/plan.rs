//! Chooses the order of a rule's joins, and the index that each one probes.
//!
//! A plan starts at the rule's first atom, or in a recursive round at the atom with new rows. It
//! then always takes the atom with the most known ids, the earliest on a tie, and applies
//! each negation and comparison as soon as it can. So a rule's author can tell what will run.

use super::program::{Atom, Constraint, Operator, RelationId, Rule, TermId, Test};
use super::table::Order;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Start {
    /// Derive every row.
    Scratch,
    /// Derive the rows that follow from new rows of this positive atom.
    Recent(usize),
    /// Find every way to derive one row, which is already in the head's registers.
    Head,
}

/// Pairs of a position in the index's rows and a term.
type Positions = Vec<(usize, TermId)>;

pub(super) struct Lookup {
    pub relation: RelationId,
    pub order: Order,
    /// Known terms for the first columns of `order`.
    pub key: Vec<TermId>,
    /// Inclusive bounds on the column after the key. Their comparisons are still tested.
    pub lowest: Option<TermId>,
    pub highest: Option<TermId>,
    pub binds: Positions,
    pub checks: Positions,
    pub recent_only: bool,
}

pub(super) enum Step<'a> {
    /// With `once`, the head is already decided, so one way to finish the body is enough.
    Each {
        lookup: Lookup,
        once: bool,
    },
    Absent(Lookup),
    Test(&'a Constraint),
    Copy {
        from: TermId,
        to: TermId,
    },
}

impl Step<'_> {
    pub fn lookup(&self) -> Option<&Lookup> {
        match self {
            Step::Each { lookup, .. } | Step::Absent(lookup) => Some(lookup),
            Step::Test(_) | Step::Copy { .. } => None,
        }
    }
}

pub(super) fn plan(rule: &Rule, start: Start) -> Vec<Step<'_>> {
    let mut planner = Planner {
        rule,
        start,
        known: rule.terms.iter().map(|term| term.is_constant()).collect(),
        negative: rule.negative.iter().collect(),
        constraints: rule.constraints.iter().collect(),
        steps: Vec::new(),
    };
    let mut positive: Vec<&Atom> = rule.positive.iter().collect();
    match start {
        Start::Scratch => {}
        Start::Recent(atom) => planner.join(positive.remove(atom), true),
        Start::Head => rule.head.terms.iter().for_each(|term| planner.known[term.index()] = true),
    }
    planner.filter();
    while let Some(next) = (0..positive.len()).rev().max_by_key(|&it| planner.appeal(positive[it]))
    {
        planner.join(positive.remove(next), false);
        planner.filter();
    }
    planner.steps
}

struct Planner<'a> {
    rule: &'a Rule,
    start: Start,
    known: Vec<bool>,
    negative: Vec<&'a Atom>,
    constraints: Vec<&'a Constraint>,
    steps: Vec<Step<'a>>,
}

impl<'a> Planner<'a> {
    fn is_known(&self, term: TermId) -> bool {
        self.known[term.index()]
    }

    fn only_filters(&self, atom: &Atom) -> bool {
        atom.terms.iter().all(|&term| self.is_known(term) || self.rule.terms[term].is_wildcard())
    }

    /// An id, which has a declared type, narrows a lookup far more than a plain symbol or number.
    fn appeal(&self, atom: &Atom) -> (bool, usize) {
        let variables = atom.terms.iter().filter(|&&term| !self.rule.terms[term].is_constant());
        let mut narrowed =
            variables.filter(|&&it| self.is_known(it) || self.range(it) != (None, None));
        let ids = narrowed.clone().filter(|&&it| !self.rule.terms[it].ty.is_plain()).count();
        (self.only_filters(atom), ids + usize::from(narrowed.next().is_some()))
    }

    /// The known terms that comparisons put below and above an unknown number.
    fn range(&self, term: TermId) -> (Option<TermId>, Option<TermId>) {
        let (mut lowest, mut highest) = (None, None);
        for constraint in self.constraints.iter().filter(|_| self.rule.terms[term].ty.is_number) {
            let Constraint { left, right, .. } = **constraint;
            let (small, large) = match constraint.test {
                Test::Compare(Operator::Less | Operator::LessOrEqual) => (left, right),
                Test::Compare(Operator::Greater | Operator::GreaterOrEqual) => (right, left),
                _ => continue,
            };
            if large == term && self.is_known(small) {
                lowest = Some(small);
            } else if small == term && self.is_known(large) {
                highest = Some(large);
            }
        }
        (lowest, highest)
    }

    fn join(&mut self, atom: &Atom, recent_only: bool) {
        let head_is_known = self.rule.head.terms.iter().all(|&term| self.is_known(term));
        let mut lookup = self.lookup(atom, recent_only);
        for (position, &column) in lookup.order.iter().enumerate().skip(lookup.key.len()) {
            let term = atom.terms[column];
            if self.is_known(term) {
                lookup.checks.push((position, term));
            } else if self.start == Start::Head || !self.rule.terms[term].is_wildcard() {
                lookup.binds.push((position, term));
                self.known[term.index()] = true;
            }
        }
        self.steps.push(Step::Each { lookup, once: head_is_known && self.start != Start::Head });
    }

    fn lookup(&self, atom: &Atom, recent_only: bool) -> Lookup {
        let term = |column: usize| atom.terms[column];
        let is_constant = |column: usize| self.rule.terms[term(column)].is_constant();
        let mut order: Order = (0..atom.terms.len()).collect();
        let (mut key_length, mut range) = (0, (None, None));
        // Rows that are read just once are cheaper to filter than to sort.
        if !recent_only && (self.start == Start::Head || !self.steps.is_empty()) {
            let is_ranged = |column: usize| self.range(term(column)) != (None, None);
            // A constant rarely narrows much, so it is not worth an index of its own.
            let leading = order.iter().take_while(|&&it| self.is_known(term(it))).count();
            let in_key = |it: usize| it < leading || self.is_known(term(it)) && !is_constant(it);
            order.sort_by_key(|&it| (!in_key(it), it >= leading && !is_ranged(it)));
            key_length = order.iter().filter(|&&it| in_key(it)).count();
            range = order.get(key_length).map_or(range, |&next| self.range(term(next)));
        }
        Lookup {
            relation: atom.relation,
            key: order[..key_length].iter().map(|&column| term(column)).collect(),
            order,
            lowest: range.0,
            highest: range.1,
            binds: Positions::new(),
            checks: Positions::new(),
            recent_only,
        }
    }

    /// Adds every comparison and negation whose variables are now known.
    fn filter(&mut self) {
        while let Some((position, step)) =
            (self.constraints.iter().enumerate()).find_map(|(at, it)| Some((at, self.apply(it)?)))
        {
            self.constraints.remove(position);
            if let Step::Copy { to, .. } = step {
                self.known[to.index()] = true;
            }
            self.steps.push(step);
        }
        while let Some(position) = self.negative.iter().position(|atom| self.only_filters(atom)) {
            let atom = self.negative.remove(position);
            let mut lookup = self.lookup(atom, false);
            let rest = lookup.order.iter().enumerate().skip(lookup.key.len());
            let rest = rest.map(|(position, &column)| (position, atom.terms[column]));
            lookup.checks = rest.filter(|&(_, term)| self.is_known(term)).collect();
            self.steps.push(Step::Absent(lookup));
        }
    }

    fn apply(&self, constraint: &'a Constraint) -> Option<Step<'a>> {
        let Constraint { left, right, .. } = *constraint;
        let is_equality = matches!(constraint.test, Test::Compare(Operator::Equal));
        match (self.is_known(left), self.is_known(right)) {
            (true, true) => Some(Step::Test(constraint)),
            (true, false) if is_equality => Some(Step::Copy { from: left, to: right }),
            (false, true) if is_equality => Some(Step::Copy { from: right, to: left }),
            _ => None,
        }
    }
}
