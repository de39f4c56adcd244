//! `rules run`: a program on its own, with no built-in rules and no Nitpick.

use std::path::{Path, PathBuf};

use crate::cli::output::{Output, Status};
use crate::datalog::{self, Inputs, Interner, Program, RelationId};
use crate::facts::rows::Dialect;
use crate::facts::transfer::RelationFile;
use crate::timings::Timings;
use crate::{Checker, Error, rules};

pub(super) fn run(path: PathBuf, checker: &Checker, output: &mut Output) -> Result<Status, Error> {
    let (mut timings, options) = (Timings::start(), &checker.rules);
    if options.replacement.is_some() {
        return Err(Error::new("`rules run` has no built-in rules for `--rules-dir` to replace"));
    }
    let files = rules::read_all(&[&[path], &options.added[..]].concat())?;
    let program = Program::new(&files).map_err(Error::rules)?;
    let outputs = RelationFile::outputs(&program, |_, _| true);
    outputs.iter().try_for_each(RelationFile::validate)?;
    if outputs.is_empty() {
        output.warn("the program has no `.output`, so nothing is written");
    }
    let [from, to] = [&options.fact_folder, &options.output_folder]
        .map(|it| it.as_deref().unwrap_or(Path::new("")));
    let goals: Vec<RelationId> = outputs.iter().map(|it| it.relation).collect();
    let (needed, mut inputs, mut words) =
        (program.needed_for(&goals), Inputs::new(&program), Interner::default());
    for file in
        RelationFile::inputs(&program, |_, _| true).iter().filter(|it| needed[it.relation.index()])
    {
        file.read(from, Dialect::Verbatim, &program, &mut words, &mut inputs)?;
    }
    timings.finish("read rules and facts");

    let database = datalog::evaluate(&program, inputs, &goals, &mut words, checker.settings(false));
    let database = database.map_err(|error| Error::rules([error]))?;
    timings.finish("evaluate rules");
    output.write_relations(&outputs, to, Dialect::Verbatim, &program, &database, &words)?;
    if checker.times_rules {
        timings.add_rules(&program, &database);
        output.remark(timings.to_string().trim_end());
    }
    Ok(Status::Clean)
}
