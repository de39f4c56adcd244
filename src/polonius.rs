//! polonius-engine, as a second opinion on the core rules.

use polonius_engine::{Algorithm, AllFacts, Atom, FactTypes, Output};
use rayon::prelude::*;

use crate::Error;
use crate::datalog::{Cell, Database, Program, RelationId};
use crate::facts::Catalog;
use crate::rules::RuleSet;

/// The rows of each of Polonius's input relations, in the order of [`INPUTS`].
pub(crate) type Facts = Vec<Vec<Cell>>;

/// The rows of `errors`, `subset_errors` and `move_errors`.
pub(crate) type Verdicts = [Vec<Cell>; 3];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Opaque(Cell);

impl From<usize> for Opaque {
    fn from(index: usize) -> Self {
        Opaque(index as Cell)
    }
}

impl From<Opaque> for usize {
    fn from(atom: Opaque) -> usize {
        atom.0 as usize
    }
}

impl Atom for Opaque {
    fn index(self) -> usize {
        self.into()
    }
}

impl FactTypes for Opaque {
    type Origin = Opaque;
    type Loan = Opaque;
    type Point = Opaque;
    type Variable = Opaque;
    type Path = Opaque;
}

fn singles(cells: &[Cell]) -> Vec<Opaque> {
    cells.iter().copied().map(Opaque).collect()
}

fn pairs(cells: &[Cell]) -> Vec<(Opaque, Opaque)> {
    cells.as_chunks::<2>().0.iter().map(|row| row.map(Opaque).into()).collect()
}

fn triples(cells: &[Cell]) -> Vec<(Opaque, Opaque, Opaque)> {
    cells.as_chunks::<3>().0.iter().map(|row| row.map(Opaque).into()).collect()
}

/// The fields of `AllFacts` have the names of rustc's files and of our relations.
macro_rules! inputs {
    ($($field:ident: $convert:ident,)*) => {
        pub(crate) const INPUTS: &[&str] = &[$(stringify!($field),)*];

        fn all_facts(facts: Facts) -> AllFacts<Opaque> {
            let mut relations = facts.into_iter();
            AllFacts { $($field: $convert(&relations.next().unwrap_or_default()),)* }
        }
    };
}

inputs! {
    cfg_edge: pairs,
    loan_issued_at: triples,
    loan_killed_at: pairs,
    loan_invalidated_at: pairs,
    subset_base: triples,
    var_used_at: pairs,
    var_defined_at: pairs,
    var_dropped_at: pairs,
    use_of_var_derefs_origin: pairs,
    drop_of_var_derefs_origin: pairs,
    child_path: pairs,
    path_is_var: pairs,
    path_assigned_at_base: pairs,
    path_moved_at_base: pairs,
    path_accessed_at_base: pairs,
    universal_region: singles,
    placeholder: pairs,
    known_placeholder_subset: pairs,
}

pub(crate) fn input_relations(program: &Program) -> Vec<RelationId> {
    INPUTS.iter().filter_map(|name| program.find(name)).collect()
}

pub(crate) fn verdict_relations(rules: &RuleSet) -> Result<[RelationId; 3], Error> {
    let find = |name: &str, types: &str| {
        rules
            .typed(name, types)?
            .ok_or_else(|| Error::new(format!("the rules must declare `{name}({types})`")))
    };
    Ok([
        find("errors", "Loan, Point")?,
        find("subset_errors", "Origin, Origin, Point")?,
        find("move_errors", "Place, Point")?,
    ])
}

/// Splits the rows of `relations` by function, which is how Polonius takes them.
pub(crate) fn by_body(
    catalog: &Catalog,
    database: &Database,
    relations: &[RelationId],
) -> Vec<Facts> {
    let mut bodies = vec![vec![Vec::new(); relations.len()]; catalog.bodies.len()];
    for (position, &relation) in relations.iter().enumerate() {
        for row in database.rows(relation) {
            if let Some(body) = catalog.body_of(row[0]) {
                bodies[body.index()][position].extend_from_slice(row);
            }
        }
    }
    bodies
}

pub(crate) fn solve_each(functions: Vec<Facts>) -> Verdicts {
    let each: Vec<Verdicts> = functions.into_par_iter().map(solve).collect();
    [0, 1, 2]
        .map(|relation| each.iter().flat_map(|verdicts| &verdicts[relation]).copied().collect())
}

pub(crate) fn solve(facts: Facts) -> Verdicts {
    let facts = all_facts(facts);
    // `Hybrid` is the fastest, but its first pass finds a subset error only through a placeholder
    // loan that belongs to one region alone.
    let has_own_placeholder = |region: &Opaque| {
        let is_own = |loan: Opaque| facts.placeholder.iter().filter(|it| it.1 == loan).count() == 1;
        facts.placeholder.iter().any(|&(origin, loan)| origin == *region && is_own(loan))
    };
    let is_exact = facts.universal_region.iter().all(has_own_placeholder);
    let output = Output::compute(
        &facts,
        if is_exact { Algorithm::Hybrid } else { Algorithm::DatafrogOpt },
        false,
    );

    let [mut errors, mut subset_errors, mut move_errors] = Verdicts::default();
    for (at, loans) in &output.errors {
        errors.extend(loans.iter().flat_map(|loan| [loan.0, at.0]));
    }
    for (at, subsets) in &output.subset_errors {
        subset_errors.extend(subsets.iter().flat_map(|(sub, sup)| [sub.0, sup.0, at.0]));
    }
    for (at, paths) in &output.move_errors {
        move_errors.extend(paths.iter().flat_map(|path| [path.0, at.0]));
    }
    [errors, subset_errors, move_errors]
}
