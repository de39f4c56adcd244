//! `-F` and `-D`: writes the `.output` relations of users' rules, and tells of those left unused.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use super::output::Output;
use crate::Error;
use crate::analysis::Analysis;
use crate::datalog::{Database, Program, RelationId, Vocabulary};
use crate::facts::rows::Dialect;
use crate::facts::transfer::{RelationFile, Written};
use crate::rules::RuleSet;

impl Output {
    /// Derives and writes the outputs, apart from whatever else the command did.
    pub fn write_outputs(&mut self, analysis: &mut Analysis) -> Result<(), Error> {
        self.warn_of_idle_options(&analysis.rules);
        let files = analysis.rules.wanted_outputs();
        if files.is_empty() {
            return Ok(());
        }
        let goals: Vec<RelationId> = files.iter().map(|it| it.relation).collect();
        analysis.rules.request(goals.clone());
        let (database, rules) = (analysis.derive(&goals)?, &analysis.rules);
        let folder = rules.files.output_folder.as_deref().unwrap_or(Path::new(""));
        self.write_relations(
            &files,
            folder,
            Dialect::Escaped,
            &rules.program,
            &database,
            &analysis.catalog,
        )
    }

    /// For the commands that are run for their results, and not to look into the rules.
    pub fn warn_of_unwritten_outputs(&mut self, rules: &RuleSet) {
        let mut own = rules.outputs.iter().filter(|it| !rules.is_inherited_output(it));
        if let (None, Some(output)) = (&rules.files.output_folder, own.next()) {
            let (site, name) = (&output.site, output.site.text());
            self.warn(&format!(
                "{site}: `{name}` is an output, but nothing is written without `-D DIR`"
            ));
        }
    }

    fn warn_of_idle_options(&mut self, rules: &RuleSet) {
        if let (None, Some(input)) = (&rules.files.fact_folder, rules.inputs.first()) {
            let (site, name) = (&input.site, input.site.text());
            self.warn(&format!(
                "{site}: `{name}` is an input, but nothing is read without `-F DIR`"
            ));
        }
        if rules.files.output_folder.is_some()
            && rules.outputs.is_empty()
            && self.written.is_empty()
        {
            self.warn("`-D` is given, but no rule file of yours has an `.output`");
        }
    }

    /// The folder `-` is standard output. A file that this run has begun is added to.
    pub fn write_relations(
        &mut self,
        files: &[RelationFile],
        folder: &Path,
        dialect: Dialect,
        program: &Program,
        database: &Database,
        words: &dyn Vocabulary,
    ) -> Result<(), Error> {
        for file in files {
            let Written { name, header, rows, is_garbled } =
                file.text(dialect, program, database, words);
            let relation = &program.relation(file.relation).name;
            if is_garbled {
                self.warn(&format!("a cell of `{relation}` has a delimiter or a line break in it"));
            }
            match name.filter(|_| folder != Path::new("-")) {
                Some(name) => self.write_file(folder.join(name), &header, &rows)?,
                None => {
                    let (thin, thick) = ("-".repeat(15), "=".repeat(15));
                    self.written.insert(PathBuf::new());
                    self.write(|out| {
                        write!(out, "{thin}\n{relation}\n{header}{thick}\n{rows}{thick}\n")
                    })?;
                }
            }
        }
        Ok(())
    }

    fn write_file(&mut self, path: PathBuf, header: &str, rows: &str) -> Result<(), Error> {
        let is_new = self.written.insert(path.clone());
        let write = || {
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            let mut file = if is_new {
                File::create(&path)?
            } else {
                File::options().append(true).open(&path)?
            };
            write!(file, "{}{rows}", if is_new { header } else { "" })
        };
        write().map_err(|error| Error::path(&path, error))
    }
}
