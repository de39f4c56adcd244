//! `dump`: relations as tables or fact folders, and functions as pictures.

mod export;
mod selection;

use std::path::PathBuf;

use rustc_hash::FxHashSet;
use serde_json::{Value, json};

use self::selection::Selection;
use super::output::{Output, Status};
use crate::analysis::Analysis;
use crate::datalog::{Cell, Relation, RelationId};
use crate::report::pictures::{self, dot, timeline};
use crate::report::table::Table;
use crate::rules::RuleSet;
use crate::{Checker, Error, polonius};

pub(super) const EXAMPLES: &str = "\
Examples:
  npk-facts dump --list
  npk-facts dump --relation loan_live_at --function main a.npk
  npk-facts dump --format dot --function main a.npk | dot -Tsvg > main.svg
  npk-facts dump --format polonius --out nll-facts a.npk";

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// Aligned columns
    Table,
    /// Tab-separated rows, each led by its relation's name unless just one is asked for
    Tsv,
    /// One object, for scripts
    Json,
    /// Control-flow graphs for Graphviz, with live loans, held resources and faulty paths
    Dot,
    /// The source, with a bar for the life of each loan and resource
    Timeline,
    /// With --out: one folder for each function, as rustc's -Znll-facts writes them
    Polonius,
}

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Files, folders to search for .npk, .aria and .pbs files, or - for standard input
    #[arg(value_name = "PATH", required_unless_present = "list")]
    paths: Vec<PathBuf>,
    /// Print just this relation (repeatable)
    #[arg(long = "relation", value_name = "NAME", value_delimiter = ',')]
    relations: Vec<String>,
    /// Print just the rows about this function
    #[arg(long, value_name = "NAME")]
    function: Option<String>,
    /// List the relations with their columns, instead of their rows
    #[arg(long)]
    list: bool,
    /// What to print
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    /// Write Soufflé .facts files into this folder, instead of printing
    #[arg(long, value_name = "DIR", required_if_eq("format", "polonius"), conflicts_with = "list")]
    out: Option<PathBuf>,
}

pub(super) fn run(
    arguments: &Arguments,
    checker: &Checker,
    output: &mut Output,
) -> Result<Status, Error> {
    if arguments.list {
        return arguments.list(&RuleSet::load(&checker.rules)?, output).map(|()| Status::Clean);
    }
    let mut analysis = Analysis::of_paths(checker, &arguments.paths)?;
    let selection = Selection::new(&analysis.catalog, arguments.function.as_deref())?;
    match (arguments.format, &arguments.out) {
        (Format::Dot | Format::Timeline, Some(_)) => {
            return Err(Error::new(
                "`--out` writes fact files; to save a picture, redirect the output",
            ));
        }
        (Format::Dot | Format::Timeline, None) => {
            arguments.draw(&mut analysis, &selection, output)?
        }
        (Format::Polonius, Some(folder)) => {
            let relations = polonius::input_relations(&analysis.rules.program);
            analysis.rules.request(relations.clone());
            let database = analysis.derive(&relations)?;
            export::for_polonius(
                analysis.evidence(&database),
                &relations,
                &selection.bodies,
                folder,
                output,
            )?;
        }
        _ => arguments.tabulate(&mut analysis, &selection, output)?,
    }
    Ok(output.conclude_with_load_problems(analysis))
}

fn kind(relation: &Relation) -> &'static str {
    match (relation.is_input, relation.rules.is_empty()) {
        (true, true) => "input",
        (true, false) => "input, derived",
        (false, _) => "derived",
    }
}

impl Arguments {
    fn chosen(&self, rules: &RuleSet) -> Result<Vec<RelationId>, Error> {
        if self.relations.is_empty() {
            return Ok(rules
                .program
                .relations()
                .filter(|(_, it)| !it.is_private())
                .map(|(id, _)| id)
                .collect());
        }
        self.relations.iter().map(|name| rules.named(name)).collect()
    }

    fn list(&self, rules: &RuleSet, output: &mut Output) -> Result<(), Error> {
        let mut relations = self.chosen(rules)?.into_iter().map(|id| rules.program.relation(id));
        match self.format {
            Format::Json => {
                let describe = |it: &Relation| {
                    let columns = it
                        .columns
                        .iter()
                        .map(|it| json!({ "name": it.name.as_str(), "type": it.ty.name.as_str() }));
                    let (name, columns) = (it.name.as_str(), columns.collect::<Value>());
                    json!({
                        "name": name, "columns": columns, "kind": kind(it),
                        "file": it.site.file.name, "doc": it.doc,
                    })
                };
                output
                    .write_json(&json!({ "relations": relations.map(describe).collect::<Value>() }))
            }
            Format::Tsv => output.write(|out| {
                relations.try_for_each(|it| {
                    writeln!(out, "{}\t{}\t{}\t{}", it.name, kind(it), it.signature(), it.doc)
                })
            }),
            _ => output.write(|out| {
                relations.try_for_each(|it| {
                    writeln!(out, "{}  [{}]\n    {}", it.signature(), kind(it), it.doc)
                })
            }),
        }
    }

    fn draw(
        &self,
        analysis: &mut Analysis,
        selection: &Selection,
        output: &mut Output,
    ) -> Result<(), Error> {
        let drawn = analysis.rules.all_typed(pictures::RELATIONS)?;
        analysis.rules.request(drawn.clone());
        let (report, database) = analysis.check(&drawn)?;
        let draw = if self.format == Format::Dot { dot::write } else { timeline::write };
        output.write(|out| draw(out, analysis.evidence(&database), &selection.bodies, &report))
    }

    fn tabulate(
        &self,
        analysis: &mut Analysis,
        selection: &Selection,
        output: &mut Output,
    ) -> Result<(), Error> {
        let relations = self.chosen(&analysis.rules)?;
        analysis.rules.request(relations.clone());
        let inputs = analysis.facts(&relations)?;
        // A whole folder is there to be solved again, perhaps by other rules. So of a relation that
        // is both input and derived, it gets only the rows that were given.
        let given = (self.out.is_some() && self.relations.is_empty()).then(|| inputs.clone());
        let database = analysis.evaluate(inputs, &relations, false)?;
        let tables = relations.iter().map(|&id| {
            let mut table = Table::new(analysis.evidence(&database), id);
            if table.relation.name == "requested" && self.relations.is_empty() {
                table.rows.clear();
            } else if let Some(given) = given
                .as_ref()
                .filter(|_| table.relation.is_input && !table.relation.rules.is_empty())
            {
                let given: FxHashSet<&[Cell]> =
                    given.cells(id).chunks(table.relation.width()).collect();
                table.rows.retain(|row| given.contains(row));
            }
            selection.narrow(table)
        });
        if let Some(folder) = &self.out {
            return export::for_souffle(tables, folder, output);
        }
        let is_chosen = !self.relations.is_empty();
        match self.format {
            Format::Json => output
                .write_json(&json!({ "relations": tables.map(|it| it.json()).collect::<Value>() })),
            Format::Tsv => output
                .write(|out| { tables }.try_for_each(|it| it.write_tsv(out, relations.len() > 1))),
            _ => output.write(|out| {
                for (position, table) in
                    tables.filter(|it| is_chosen || !it.rows.is_empty()).enumerate()
                {
                    out.write_all(if position > 0 { b"\n" } else { b"" })?;
                    table.write_aligned(out)?;
                }
                Ok(())
            }),
        }
    }
}
