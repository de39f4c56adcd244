//! `query`.

use super::options::Paths;
use super::output::{Output, Status};
use crate::analysis::Analysis;
use crate::report::table::Table;
use crate::{Checker, Error};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Table,
    Tsv,
    Json,
}

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A rule body. Each of its named variables becomes a column
    atoms: String,
    #[command(flatten)]
    paths: Paths,
    /// How to print the rows
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
}

pub(super) fn run(
    arguments: Arguments,
    checker: &Checker,
    output: &mut Output,
) -> Result<Status, Error> {
    let mut analysis = Analysis::of_paths(checker, &arguments.paths.paths)?;
    let (query, database) = analysis.query(&arguments.atoms)?;
    let table = Table::new(analysis.evidence(&database), query);
    match arguments.format {
        Format::Table => output.write(|out| table.write_aligned(out)),
        Format::Tsv => output.write(|out| table.write_tsv(out, false)),
        Format::Json => output.write_json(&table.json()),
    }?;
    Ok(output.conclude_with_load_problems(analysis))
}
