//! Runs rules backwards over a finished database: why a row is there, and why it is not.

mod condition;
mod obstacle;
mod proof;

use std::ops::ControlFlow;

use rustc_hash::FxHashMap;

pub(crate) use self::condition::Condition;
pub(crate) use self::obstacle::{Failure, Obstacle};
pub(crate) use self::proof::Reason;
use super::cell::{Cell, Scratch, Vocabulary};
use super::code::{Alternative, Code};
use super::eval::{Database, Inputs};
use super::join::{Setting, Share, Source, join};
use super::program::{Atom, Program, RelationId, Rule, RuleId, TermId};
use super::step::Step;
use super::table::Table;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Fact {
    pub relation: RelationId,
    pub row: Box<[Cell]>,
}

/// Some rows of a relation. `None` stands for `_`.
#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    pub relation: RelationId,
    pub row: Vec<Option<Cell>>,
}

impl Pattern {
    pub fn matches<'a>(&'a self, database: &'a Database) -> impl Iterator<Item = Fact> {
        let key: Vec<Cell> = self.row.iter().map_while(|it| *it).collect();
        let agrees = |row: &&[Cell]| {
            self.row.iter().zip(*row).all(|(wanted, cell)| wanted.is_none_or(|it| it == *cell))
        };
        let rows = database.starting_with(self.relation, &key).filter(agrees);
        rows.map(|row| Fact { relation: self.relation, row: row[..self.row.len()].into() })
    }
}

impl Atom {
    fn fact(&self, registers: &[Cell]) -> Fact {
        let row = self.terms.iter().map(|term| registers[term.index()]).collect();
        Fact { relation: self.relation, row }
    }

    fn pattern(&self, registers: &[Cell], is_known: impl Fn(TermId) -> bool) -> Pattern {
        let row = self.terms.iter().map(|&it| is_known(it).then(|| registers[it.index()]));
        Pattern { relation: self.relation, row: row.collect() }
    }
}

/// Finds reasons on demand, so a long chain needs no deep recursion.
pub(crate) struct Proof<'a> {
    program: &'a Program,
    database: &'a Database,
    symbols: Scratch<'a>,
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
        Proof { program, database, symbols: Scratch::new(vocabulary), inputs }
    }

    /// The text of a symbol that the host lacks, as only a search for an [`Obstacle`] made it.
    pub fn made_symbol(&self, cell: Cell) -> Option<String> {
        self.symbols.made(cell)
    }

    /// The registers with which a rule's head is `row`, if there are any.
    fn unify(
        &self,
        id: RuleId,
        row: impl Iterator<Item = Option<Cell>> + Clone,
    ) -> Option<Vec<Cell>> {
        let (rule, mut registers) =
            (self.program.rule(id), self.database.registers[id.index()].clone());
        let mut given = rule.head.terms.iter().zip(row).filter_map(|(&it, cell)| Some((it, cell?)));
        for (term, cell) in given.clone().filter(|(term, _)| !rule.terms[*term].is_constant()) {
            registers[term.index()] = cell;
        }
        given.all(|(term, cell)| registers[term.index()] == cell).then_some(registers)
    }

    /// Shows `sink` each way through `steps`. Tells whether that took less than all of `fuel`.
    fn search(
        &self,
        rule: &Rule,
        steps: &[Step],
        registers: &[Cell],
        mut fuel: u64,
        mut sink: impl FnMut(&[Cell]) -> ControlFlow<()>,
    ) -> bool {
        let terms: Vec<TermId> = (0..rule.terms.len()).map(TermId::new).collect();
        let code =
            Code::new(&[Alternative { rule, steps, values: registers, results: &terms }], &[]);
        let sources: Vec<Source> = code
            .probes()
            .map(|it| Source::of(it.and_then(|it| self.database.table(it.relation))))
            .collect();
        let setting = Setting { code: &code, sources: &sources, logs: &[], symbols: &self.symbols };
        join(setting, Share::WHOLE, &mut fuel, |registers, terms| {
            sink(&terms.iter().map(|it| registers[it.index()]).collect::<Vec<Cell>>())
        });
        fuel > 0
    }
}
