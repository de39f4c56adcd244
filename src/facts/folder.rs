//! Folders of `.facts` files: one file a relation, one line a row, tabs between the cells.
//!
//! rustc puts each cell in double quotes, and Soufflé does not. Both are read, as opaque text.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use ignore::WalkBuilder;

use crate::datalog::{Cell, Inputs, Interner, Program, Relation, RelationId, number_cell};
use crate::rules::releases;
use crate::text::{counted, read_file, with_extension};
use crate::{Error, limits};

const EXTENSION: &str = "facts";

/// How Soufflé writes the one row of a relation without columns.
const EMPTY_ROW: &str = "()";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dialect {
    Souffle,
    Rustc,
}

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
        *inputs.cells_mut(relation) = parse(&text, program.relation(relation), words)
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

/// The rows of one file, or the first bad line's number and what is wrong with it.
pub(crate) fn parse(
    text: &str,
    relation: &Relation,
    words: &mut Interner,
) -> Result<Vec<Cell>, (usize, String)> {
    let columns = &relation.columns;
    let mut cells = Vec::new();
    // rustc repeats most cells from one line to the next, which saves looking them up.
    let mut previous: Vec<Option<(&str, Cell)>> = vec![None; columns.len()];
    for (index, line) in
        text.split('\n').enumerate().filter(|(_, line)| !line.trim_start().is_empty())
    {
        if columns.is_empty() && line == EMPTY_ROW {
            cells.push(0);
            continue;
        }
        let miscounted = || {
            let (wanted, found) =
                (counted(columns.len(), "tab-separated cell"), line.split('\t').count());
            (index + 1, format!("expected {wanted} for `{}`, found {found}", relation.signature()))
        };
        let mut rest = Some(line);
        for (column, previous) in columns.iter().zip(&mut previous) {
            let (written, later) = split_cell(rest.ok_or_else(miscounted)?);
            rest = later;
            let cell = match *previous {
                Some((same, cell)) if same == written => cell,
                _ => read_cell(written, column.ty.is_number, words)
                    .map_err(|reason| (index + 1, reason))?,
            };
            *previous = Some((written, cell));
            cells.push(cell);
        }
        if rest.is_some() {
            return Err(miscounted());
        }
    }
    Ok(cells)
}

fn split_cell(line: &str) -> (&str, Option<&str>) {
    line.bytes()
        .position(|it| it == b'\t')
        .map_or((line, None), |tab| (&line[..tab], Some(&line[tab + 1..])))
}

fn read_cell(written: &str, is_number: bool, words: &mut Interner) -> Result<Cell, String> {
    let text = match written.trim_matches(' ').strip_prefix('"') {
        Some(quoted) => quoted.strip_suffix('"').ok_or("a cell has no closing quote")?,
        None => written,
    };
    if !is_number {
        return Ok(words.intern(text));
    }
    text.trim().parse().map(number_cell).map_err(|_| format!("expected a number, found `{text}`"))
}

/// Keeps a cell's text on its line and in its column.
pub(crate) fn escape(text: &str) -> Cow<'_, str> {
    if !text.contains(['\\', '\t', '\n', '\r', '"']) {
        return text.into();
    }
    let escapes = [('\\', r"\\"), ('\t', r"\t"), ('\n', r"\n"), ('\r', r"\r"), ('"', "\\\"")];
    escapes
        .into_iter()
        .fold(text.to_owned(), |text, (plain, escaped)| text.replace(plain, escaped))
        .into()
}

pub(crate) fn write<'a>(
    folder: &Path,
    relation: &str,
    rows: impl Iterator<Item = Vec<Cow<'a, str>>>,
    dialect: Dialect,
) -> Result<(), Error> {
    let quote = if dialect == Dialect::Rustc { "\"" } else { "" };
    let mut text = String::new();
    for row in rows {
        let cells: Vec<String> =
            row.iter().map(|cell| format!("{quote}{}{quote}", escape(cell))).collect();
        text.extend([
            if cells.is_empty() { EMPTY_ROW.into() } else { cells.join("\t") },
            "\n".into(),
        ]);
    }
    let path = folder.join(relation).with_extension(EXTENSION);
    std::fs::write(&path, text).map_err(|error| Error::path(&path, error))
}
