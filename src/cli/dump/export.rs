//! `--out`: fact folders for Soufflé and for Polonius.

use std::path::Path;

use rustc_hash::FxHashSet;

use crate::cfg::BodyId;
use crate::cli::output::Output;
use crate::datalog::RelationId;
use crate::facts::folder;
use crate::facts::rows::Dialect;
use crate::report::Evidence;
use crate::report::table::Table;
use crate::{Error, polonius};

/// A function's name is cut to this many characters to make its folder's.
const LONGEST_NAME: usize = 120;

fn create(folder: &Path) -> Result<(), Error> {
    std::fs::create_dir_all(folder).map_err(|error| Error::path(folder, error))
}

pub(super) fn for_souffle<'a>(
    tables: impl Iterator<Item = Table<'a>>,
    out: &Path,
    output: &mut Output,
) -> Result<(), Error> {
    create(out)?;
    let mut written = FxHashSet::default();
    for table in tables {
        folder::write(out, &table.relation.name, table.texts(), Dialect::Escaped)?;
        written.insert(format!("{}.facts", table.relation.name.to_lowercase()));
    }
    warn_of_leftovers(out, &written, output);
    Ok(())
}

pub(super) fn for_polonius(
    evidence: Evidence,
    relations: &[RelationId],
    bodies: &[BodyId],
    out: &Path,
    output: &mut Output,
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
    warn_of_leftovers(out, &taken, output);
    Ok(())
}

/// Nothing of the user's is deleted, but `solve` would read it along with what was just written.
fn warn_of_leftovers(out: &Path, written: &FxHashSet<String>, output: &mut Output) {
    let paths = out.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let facts = paths.filter(|it| {
        it.extension().is_some_and(|it| it == "facts") || it.join("cfg_edge.facts").exists()
    });
    let is_new = |path: &Path| {
        path.file_name().is_some_and(|it| written.contains(&it.to_string_lossy().to_lowercase()))
    };
    if let Some(old) = facts.filter(|it| !is_new(it)).min() {
        output.warn(&format!("{} is left from an earlier run", old.display()));
    }
}
