//! `summary`.

use serde_json::json;

use super::options::Paths;
use super::output::{Output, Status};
use crate::analysis::Analysis;
use crate::report::summary;
use crate::{Checker, Error};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    paths: Paths,
}

pub(super) fn run(
    arguments: &Arguments,
    checker: &Checker,
    output: &mut Output,
) -> Result<Status, Error> {
    let mut analysis = Analysis::of_paths(checker, &arguments.paths.paths)?;
    let database = analysis.derive(&summary::relations(&analysis.rules)?)?;
    output.write_json(&json!({ "functions": summary::of_named(analysis.evidence(&database)) }))?;
    Ok(output.conclude_with_load_problems(analysis))
}
