//! `--out`: fact folders for Soufflé and for Polonius.

use std::path::Path;

use rustc_hash::FxHashSet;

use crate::cfg::BodyId;
use crate::datalog::RelationId;
use crate::facts::folder::{self, Dialect};
use crate::report::Evidence;
use crate::report::table::Table;
use crate::{Error, polonius};

/// A function's name is cut to this many characters to make its folder's.
const LONGEST_NAME: usize = 120;

fn create(folder: &Path) -> Result<(), Error> {
    std::fs::create_dir_all(folder).map_err(|error| Error::path(folder, error))
}

pub(super) fn for_souffle<'a>(
    mut tables: impl Iterator<Item = Table<'a>>,
    out: &Path,
) -> Result<(), Error> {
    create(out)?;
    tables.try_for_each(|table| {
        folder::write(out, &table.relation.name, table.texts(), Dialect::Souffle)
    })
}

pub(super) fn for_polonius(
    evidence: Evidence,
    relations: &[RelationId],
    bodies: &[BodyId],
    out: &Path,
) -> Result<(), Error> {
    create(out)?;
    let facts = polonius::by_body(evidence.catalog, evidence.database, relations);
    let mut taken = FxHashSet::default();
    for &body in bodies {
        let safe = |it: char| if it.is_ascii_alphanumeric() || it == '_' { it } else { '-' };
        let mut name: String =
            evidence.catalog.body_name(body).chars().map(safe).take(LONGEST_NAME).collect();
        name = name.trim_matches('-').to_owned();
        // Some file systems do not tell `f` from `F`.
        while !taken.insert(name.to_lowercase()) {
            name = format!("{name}-{}", body.index());
        }
        let path = out.join(name);
        create(&path)?;
        for (&id, cells) in relations.iter().zip(&facts[body.index()]) {
            let relation = evidence.program.relation(id);
            let table =
                Table { evidence, relation, rows: cells.chunks(relation.width()).collect() };
            folder::write(&path, &relation.name, table.texts(), Dialect::Rustc)?;
        }
    }
    Ok(())
}
