//! The `.input` and `.output` of users' rules: which file each one means, and its rows.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use super::rows::{Dialect, Format};
use crate::datalog::{
    Cell, Column, Database, Inputs, Program, RelationId, RuleError, Site, Transfer, Vocabulary,
    number_of,
};
use crate::text::read_file;
use crate::{Error, limits};

#[derive(Clone)]
pub(crate) struct RelationFile {
    pub relation: RelationId,
    pub site: Site,
    /// `None` for standard output.
    name: Option<PathBuf>,
    delimiter: String,
    has_header: bool,
    unsupported: Option<String>,
}

/// The text of one `.output`.
pub(crate) struct Written {
    /// Below the folder for outputs. `None` for standard output.
    pub name: Option<PathBuf>,
    pub header: String,
    pub rows: String,
    /// Some cell would not be read back as it is.
    pub is_garbled: bool,
}

impl RelationFile {
    pub fn inputs(
        program: &Program,
        is_wanted: impl Fn(RelationId, &Site) -> bool,
    ) -> Vec<RelationFile> {
        RelationFile::all(program, false, is_wanted)
    }

    pub fn outputs(
        program: &Program,
        is_wanted: impl Fn(RelationId, &Site) -> bool,
    ) -> Vec<RelationFile> {
        RelationFile::all(program, true, is_wanted)
    }

    fn all(
        program: &Program,
        is_output: bool,
        is_wanted: impl Fn(RelationId, &Site) -> bool,
    ) -> Vec<RelationFile> {
        let mut files: Vec<RelationFile> = Vec::new();
        for (id, relation) in program.relations() {
            let (transfers, extension) = if is_output {
                (&relation.written_with, "csv")
            } else {
                (&relation.read_with, "facts")
            };
            for transfer in transfers.iter().filter(|it| is_wanted(id, &it.site)) {
                let file = RelationFile::new(
                    id,
                    format!("{}.{extension}", relation.name),
                    transfer,
                    is_output,
                );
                let is_repeated = files.iter().any(|it| it.relation == id && it.name == file.name);
                if !is_repeated || file.unsupported.is_some() {
                    files.push(file);
                }
            }
        }
        files
    }

    fn new(
        relation: RelationId,
        name: String,
        transfer: &Transfer,
        is_output: bool,
    ) -> RelationFile {
        let mut file = RelationFile {
            relation,
            site: transfer.site.clone(),
            name: Some(name.into()),
            delimiter: "\t".to_owned(),
            has_header: false,
            unsupported: None,
        };
        for parameter in &transfer.parameters {
            match (parameter.name.as_str(), parameter.value.as_str()) {
                ("IO", "file") => {}
                ("IO", "stdout") if is_output => file.name = None,
                ("filename", name) => file.name = file.name.map(|_| name.into()),
                ("delimiter", text) if !text.is_empty() => text.clone_into(&mut file.delimiter),
                ("headers", truth @ ("true" | "false")) => file.has_header = truth == "true",
                (name, value) => file.unsupported = Some(format!("{name}={value}")),
            }
        }
        file
    }

    /// Any parameter is allowed in a rule file, until its relation is to be read or written.
    pub fn validate(&self) -> Result<(), Error> {
        let Some(parameter) = &self.unsupported else { return Ok(()) };
        let help = "the parameters are `filename`, `delimiter`, `headers` and `IO`, which is \
                    `file` or for an output `stdout`";
        let message = format!("the parameter `{parameter}` is not supported");
        Err(Error::rules([RuleError {
            site: self.site.clone(),
            message,
            help: Some(help.to_owned()),
        }]))
    }

    fn format(&self, dialect: Dialect) -> Format<'_> {
        Format { dialect, delimiter: &self.delimiter, has_header: self.has_header }
    }

    pub fn read(
        &self,
        folder: &Path,
        dialect: Dialect,
        program: &Program,
        words: &mut dyn Vocabulary,
        inputs: &mut Inputs,
    ) -> Result<(), Error> {
        self.validate()?;
        let path = folder.join(self.name.as_deref().unwrap_or(Path::new("")));
        let text = read_file(&path, limits::FACT_FILE_BYTES).map_err(|error| {
            let message = format!("cannot read {}: {error}", path.display());
            let help = Some("`-F DIR` names the folder of inputs".to_owned());
            Error::rules([RuleError { site: self.site.clone(), message, help }])
        })?;
        let cells = (self.format(dialect).parse(&text, program.relation(self.relation), words))
            .map_err(|(line, reason)| Error::new(format!("{}:{line}: {reason}", path.display())))?;
        inputs.cells_mut(self.relation).extend(cells);
        Ok(())
    }

    pub fn text(
        &self,
        dialect: Dialect,
        program: &Program,
        database: &Database,
        words: &dyn Vocabulary,
    ) -> Written {
        let (format, columns) = (self.format(dialect), &program.relation(self.relation).columns);
        let names: Vec<Cow<str>> = columns.iter().map(|it| it.name.as_str().into()).collect();
        let header = if self.has_header { format.line(&names) } else { String::new() };
        let mut written =
            Written { name: self.name.clone(), header, rows: String::new(), is_garbled: false };
        for row in database.rows(self.relation) {
            let row: Vec<_> =
                columns.iter().zip(row).map(|(it, &cell)| cell_text(it, cell, words)).collect();
            written.is_garbled |= row.iter().any(|it| format.garbles(it));
            written.rows += &format.line(&row);
        }
        written
    }
}

pub(crate) fn cell_text<'a>(
    column: &Column,
    cell: Cell,
    words: &'a dyn Vocabulary,
) -> Cow<'a, str> {
    if column.ty.is_number { number_of(cell).to_string().into() } else { words.text(cell) }
}
