//! Folders of `.facts` files: one file a relation, one line a row, tabs between the cells.
//!
//! rustc puts each cell in double quotes, and Soufflé does not. Both are read, as opaque text.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use ignore::WalkBuilder;

use super::rows::{Dialect, Format};
use crate::datalog::{Inputs, Interner, Program, RelationId};
use crate::rules::releases;
use crate::text::{read_file, with_extension};
use crate::{Error, limits};

const EXTENSION: &str = "facts";

/// `root` if it has fact files, or else each folder below it that has.
pub(crate) fn find(root: &Path) -> Result<Vec<PathBuf>, Error> {
    fn has_facts(folder: &Path) -> bool {
        with_extension(folder, EXTENSION).is_ok_and(|mut paths| paths.next().is_some())
    }
    if root.is_file() {
        return Err(Error::path(root, "this is a file, and `solve` takes folders"));
    }
    root.read_dir().map_err(|error| Error::path(root, error))?;
    let mut walk = WalkBuilder::new(root);
    walk.standard_filters(false)
        .filter_entry(|entry| entry.file_type().is_some_and(|it| !it.is_file()));
    let mut folders = Vec::new();
    for entry in walk.build() {
        let path = entry.map_err(|error| Error::path(root, error))?.into_path();
        if has_facts(&path) {
            folders.push(path.components().collect());
        }
    }
    if folders.is_empty() {
        Err(Error::path(root, "there is no .facts file in this folder or below it"))
    } else {
        Ok(folders)
    }
}

/// A relation that has no file has no rows.
pub(crate) fn read(
    folder: &Path,
    program: &Program,
    relations: &[RelationId],
    words: &mut Interner,
) -> Result<Inputs, Error> {
    let paths = with_extension(folder, EXTENSION).map_err(|error| Error::path(folder, error))?;
    let mut files: Vec<(RelationId, PathBuf)> = Vec::new();
    for path in paths {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let is_lacking = |near: &&str| {
            let is_read = program.visible(near).is_some_and(|it| relations.contains(&it));
            is_read
                && *near != name
                && strsim::levenshtein(near, &name) <= 2
                && !path.with_file_name(near).with_extension(EXTENSION).exists()
        };
        match reader_of(&path, &name, program) {
            Some(relation) => files.push((relation, path)),
            // Another tool's file is no concern of ours, but a misspelt name would lose its rows.
            None if let Some(near) = program.nearest(&name).filter(is_lacking) => {
                return Err(Error::path(
                    &path,
                    format!("unknown relation; did you mean `{near}`?"),
                ));
            }
            None => {}
        }
    }
    if files.is_empty() {
        return Err(Error::path(folder, "no .facts file here is named after a relation"));
    }
    files.retain(|(relation, _)| relations.contains(relation));
    files.sort();
    let mut inputs = Inputs::new(program);
    for (relation, path) in files {
        let text =
            read_file(&path, limits::FACT_FILE_BYTES).map_err(|error| Error::path(&path, error))?;
        *inputs.cells_mut(relation) = Format::tabs(Dialect::Escaped)
            .parse(&text, program.relation(relation), words)
            .map_err(|(line, reason)| Error::new(format!("{}:{line}: {reason}", path.display())))?;
    }
    Ok(inputs)
}

/// The relation that the file `name.facts` is for, where a user's may have hidden a built-in one.
fn reader_of(path: &Path, name: &str, program: &Program) -> Option<RelationId> {
    let visible = program.visible(name)?;
    let hidden = program.find(name).filter(|&it| it != visible);
    let has_own_file = |id: &RelationId| {
        path.with_file_name(format!("{}.facts", program.relation(*id).name)).exists()
    };
    let is_users =
        releases::is_newer(name) && path.parent().is_some_and(releases::is_original_dump);
    match hidden {
        None if is_users && program.is_hosts(visible) => None,
        Some(hidden)
            if !is_users && !has_own_file(&hidden) && !program.relation(visible).is_input =>
        {
            Some(hidden)
        }
        _ => Some(visible),
    }
}

pub(crate) fn write<'a>(
    folder: &Path,
    relation: &str,
    rows: impl Iterator<Item = Vec<Cow<'a, str>>>,
    dialect: Dialect,
) -> Result<(), Error> {
    let text: String = rows.map(|row| Format::tabs(dialect).line(&row)).collect();
    let path = folder.join(relation).with_extension(EXTENSION);
    std::fs::write(&path, text).map_err(|error| Error::path(&path, error))
}
