//! Explains a derived row, after the fact.
//!
//! Evaluation records only the round in which each row appeared. A row of round `n` has a
//! derivation whose recursive premises are all older, so running its rules backwards and keeping
//! to older rows never loops, and gives each recursion the fewest steps possible.

use std::cell::OnceCell;
use std::ops::ControlFlow;

use rustc_hash::FxHashMap;

use super::cell::{Cell, Vocabulary};
use super::eval::{Database, Inputs};
use super::join::{Join, Source};
use super::plan::plan_search;
use super::program::{Atom, Program, RelationId, RuleId};
use super::table::Table;

/// How many derivations of one row are compared before the smallest is taken.
const CANDIDATES: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Fact {
    pub relation: RelationId,
    pub row: Box<[Cell]>,
}

/// A negated atom that held. `None` stands for `_`.
#[derive(Clone, Debug)]
pub(crate) struct Absence {
    pub relation: RelationId,
    pub row: Vec<Option<Cell>>,
}

#[derive(Clone, Debug)]
pub(crate) enum Reason {
    Input,
    /// `premises` are the rule's positive atoms and `absences` its negated ones, in order.
    Rule {
        rule: RuleId,
        premises: Vec<Fact>,
        absences: Vec<Absence>,
    },
}

/// Finds reasons on demand, so a long chain needs no deep recursion.
pub(crate) struct Proof<'a> {
    program: &'a Program,
    database: &'a Database,
    vocabulary: &'a dyn Vocabulary,
    inputs: FxHashMap<RelationId, Table>,
}

impl<'a> Proof<'a> {
    /// `database` must come from `inputs`, evaluated with `record_rounds`.
    pub fn new(
        program: &'a Program,
        inputs: &Inputs,
        database: &'a Database,
        vocabulary: &'a dyn Vocabulary,
    ) -> Self {
        let inputs = (program.relations())
            .filter(|(_, relation)| relation.is_input)
            .map(|(id, relation)| (id, Table::new(relation.width(), inputs.cells(id).to_vec())))
            .collect();
        Proof { program, database, vocabulary, inputs }
    }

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
        let complete = self.database.relations[fact.relation.index()].get();
        complete.and_then(|it| it.rounds.get(row)).copied().unwrap_or(0)
    }

    /// The smallest sound use of one rule to derive `fact`, with a guess at its proof's size.
    fn derive(&self, id: RuleId, fact: &Fact) -> Option<(u64, Reason)> {
        let rule = Some(self.program.rule(id)).filter(|rule| !rule.body.is_false)?;
        let mut registers = self.database.registers[id.index()].clone();
        let head = || rule.head.terms.iter().zip(&fact.row);
        for (&term, &cell) in head().filter(|(term, _)| !rule.terms[**term].is_constant()) {
            registers[term.index()] = cell;
        }
        if head().any(|(term, &cell)| registers[term.index()] != cell) {
            return None;
        }
        let stratum =
            self.program.strata.iter().find(|it| it.relations.contains(&fact.relation))?;
        let round = self.round(fact);
        let steps = plan_search(rule, &rule.body, &rule.head.terms);
        let sources: Vec<Source> = (steps.iter())
            .map(|step| step.lookup().and_then(|lookup| self.database.table(lookup.atom.relation)))
            .map(|table| table.map_or(Source::Nothing, |it| Source::Complete(it, OnceCell::new())))
            .collect();

        let mut candidates = Vec::new();
        let sink = |registers: &[Cell]| {
            let fill = |atom: &Atom| Fact {
                relation: atom.relation,
                row: atom.terms.iter().map(|term| registers[term.index()]).collect(),
            };
            let premises: Vec<Fact> = rule.body.positive.iter().map(fill).collect();
            let mut recursive =
                premises.iter().filter(|it| stratum.relations.contains(&it.relation));
            if recursive.all(|premise| self.round(premise) < round) {
                let size = premises.iter().map(|it| u64::from(self.round(it)) + 1).sum();
                let absences = rule.body.negative.iter().map(|atom| Absence {
                    relation: atom.relation,
                    row: (atom.terms.iter())
                        .map(|&it| (!rule.terms[it].is_wildcard()).then(|| registers[it.index()]))
                        .collect(),
                });
                let absences = absences.collect();
                candidates.push((size, Reason::Rule { rule: id, premises, absences }));
            }
            if candidates.len() < CANDIDATES {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        };
        let (symbols, registers) = (&self.vocabulary, &mut registers[..]);
        Join {
            rule,
            steps: &steps,
            sources: &sources,
            symbols,
            folding: Default::default(),
            registers,
            fuel: u64::MAX,
            sink,
        }
        .run();
        candidates.into_iter().min_by_key(|(size, _)| *size)
    }
}
