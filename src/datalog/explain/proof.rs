//! Explains a derived row, after the fact.
//!
//! Evaluation records only the round in which each row appeared. A row of round `n` has a
//! derivation whose recursive premises are all older, so running its rules backwards and keeping
//! to older rows never loops, and gives each recursion the fewest steps possible.

use std::ops::ControlFlow;

use super::{Fact, Pattern, Proof};
use crate::datalog::cell::Cell;
use crate::datalog::plan::plan_search;
use crate::datalog::program::RuleId;

/// How many derivations of one row are compared before the smallest is taken.
const CANDIDATES: usize = 64;

#[derive(Clone, Debug)]
pub(crate) enum Reason {
    Input,
    /// `premises` are the rule's positive atoms and `absences` its negated ones, in order.
    Rule {
        rule: RuleId,
        premises: Vec<Fact>,
        absences: Vec<Pattern>,
        /// The value of each of its terms, for [`Proof::conditions`].
        registers: Vec<Cell>,
    },
}

impl Proof<'_> {
    /// Why `fact` holds, or `None` if it does not.
    pub fn reason(&self, fact: &Fact) -> Option<Reason> {
        let given = self.inputs.get(&fact.relation);
        if given.is_some_and(|table| table.starting_with(&fact.row).next().is_some()) {
            return Some(Reason::Input);
        }
        let rules = self.program.relation(fact.relation).rules.iter();
        rules.filter_map(|&rule| self.derive(rule, fact)).min_by_key(|it| it.0).map(|it| it.1)
    }

    /// The premise that the recursion which derived `fact` came through last.
    pub fn before_in_recursion(&self, fact: &Fact) -> Option<Fact> {
        let Reason::Rule { premises, .. } = self.reason(fact)? else { return None };
        let stratum =
            self.program.strata.iter().find(|it| it.relations.contains(&fact.relation))?;
        premises
            .into_iter()
            .filter(|it| stratum.relations.contains(&it.relation))
            .max_by_key(|it| self.round(it))
    }

    /// How many steps of its recursion lie below `fact`.
    pub fn round(&self, fact: &Fact) -> u32 {
        let row: &[Cell] = if fact.row.is_empty() { &[0] } else { &fact.row };
        let complete = self.database.relations[fact.relation.index()].as_ref();
        complete.and_then(|it| it.rounds.get(row)).copied().unwrap_or(0)
    }

    /// The smallest sound use of one rule to derive `fact`, with a guess at its proof's size.
    fn derive(&self, id: RuleId, fact: &Fact) -> Option<(u64, Reason)> {
        let rule = Some(self.program.rule(id)).filter(|rule| !rule.body.is_false)?;
        let registers = self.unify(id, fact.row.iter().copied().map(Some))?;
        let stratum =
            self.program.strata.iter().find(|it| it.relations.contains(&fact.relation))?;
        let round = self.round(fact);
        let steps = plan_search(rule, &rule.body, &rule.head.terms);
        let mut candidates = Vec::new();
        self.search(rule, &steps, &registers, u64::MAX, |registers| {
            let premises: Vec<Fact> =
                rule.body.positive.iter().map(|it| it.fact(registers)).collect();
            let mut recursive =
                premises.iter().filter(|it| stratum.relations.contains(&it.relation));
            if recursive.all(|premise| self.round(premise) < round) {
                let size = premises.iter().map(|it| u64::from(self.round(it)) + 1).sum();
                let absences = (rule.body.negative.iter())
                    .map(|atom| atom.pattern(registers, |it| !rule.terms[it].is_wildcard()))
                    .collect();
                let registers = registers.to_vec();
                candidates.push((size, Reason::Rule { rule: id, premises, absences, registers }));
            }
            if candidates.len() < CANDIDATES {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        candidates.into_iter().min_by_key(|(size, _)| *size)
    }
}
