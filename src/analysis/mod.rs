//! The pipeline: paths to modules, to bodies, to facts, to derived rows, to a report.

#[cfg(test)]
mod tests;

use std::path::PathBuf;

use crate::checker::{Checker, Engine, Liveness};
use crate::datalog::{self, Database, Inputs, RelationId, Vocabulary};
use crate::facts::{self, Catalog};
use crate::modules::{self, Entry, LoadOptions, Module, ModuleId, Resolver};
use crate::report::{self, Evidence};
use crate::rules::RuleSet;
use crate::syntax::Span;
use crate::text::ReadError;
use crate::timings::Timings;
use crate::{Error, Report, cfg, limits, polonius};

/// A program that is loaded and lowered, ready for rules to be run on it.
pub(crate) struct Analysis {
    pub options: Checker,
    pub rules: RuleSet,
    pub catalog: Catalog,
    /// The paths that could not be read. The others were analysed all the same.
    pub failures: Vec<Error>,
    pub timings: Timings,
    too_large: Vec<(ModuleId, Span)>,
}

impl Analysis {
    pub fn of_paths(options: &Checker, paths: &[PathBuf]) -> Result<Analysis, Error> {
        let (entries, mut failures) = modules::discover(paths);
        let folders: Vec<PathBuf> = paths.iter().filter(|path| path.is_dir()).cloned().collect();
        let mut analysis = Analysis::new(options, entries, &folders)?;
        failures.append(&mut analysis.failures);
        let is_read = |module: &Module| !matches!(module.unreadable, Some(ReadError::Io(_)));
        if !failures.is_empty() && !analysis.catalog.workspace.named().any(|(_, it)| is_read(it)) {
            return Err(Error::several(failures));
        }
        Ok(Analysis { failures, ..analysis })
    }

    /// Imports are also looked up in `folders`, last of all.
    pub fn new(
        options: &Checker,
        entries: Vec<Entry>,
        folders: &[PathBuf],
    ) -> Result<Analysis, Error> {
        let mut timings = Timings::start();
        let (progress, roots) = (&options.progress, [&options.roots, folders].concat());
        progress.set_message("parsing");
        let (workspace, rules) = rayon::join(
            || {
                modules::load(
                    entries,
                    &LoadOptions { roots: &roots, is_rebuilding: options.is_rebuilding, progress },
                )
            },
            || RuleSet::load(&options.rules),
        );
        let rules = rules?;
        timings.finish("parse sources and rules");

        progress.set_message("lowering");
        let resolver = Resolver::new(&workspace);
        let lowered = cfg::lower(&resolver, progress);
        let implementations = resolver.implementations();
        drop(resolver);
        let failures = workspace.named().filter_map(|(_, module)| match &module.unreadable {
            Some(ReadError::Io(error)) => Some(Error::path(&module.path, error)),
            _ => None,
        });
        let failures = failures.collect();
        let catalog = Catalog::new(workspace, lowered.bodies, implementations);
        timings.finish("lower");
        let (options, too_large) = (options.clone(), lowered.too_large);
        Ok(Analysis { options, rules, catalog, failures, timings, too_large })
    }

    /// The input rows that `goals` depend on.
    pub fn facts(&mut self, goals: &[RelationId]) -> Result<Inputs, Error> {
        let (program, row_budget) =
            (&self.rules.program, self.options.max_rows.max(limits::DEFAULT_ROWS));
        let inputs =
            facts::emit(&mut self.catalog, program, &program.needed_for(goals), row_budget);
        let mut inputs = inputs.map_err(|body| {
            let body = &self.catalog.bodies[body];
            let reason = format!(
                "`{}` has more than {row_budget} facts; `--max-rows` raises that budget",
                body.name
            );
            Error::path(&self.catalog.workspace.modules[body.module].path, reason)
        })?;
        let liveness = match self.options.liveness {
            Liveness::Scope => "scope",
            Liveness::Nll => "nll",
        };
        let requested = self
            .rules
            .requested
            .iter()
            .map(|&id| ("requested", program.relation(id).name.as_str()));
        for (relation, word) in requested.chain([("liveness", liveness)]) {
            let word = self.catalog.cell("symbol", word);
            program.find(relation).into_iter().for_each(|id| inputs.cells_mut(id).push(word));
        }
        self.timings.finish("facts");
        Ok(inputs)
    }

    pub fn evaluate(
        &mut self,
        inputs: Inputs,
        goals: &[RelationId],
        record_rounds: bool,
    ) -> Result<Database, Error> {
        self.options.progress.set_message("evaluating rules");
        let settings = self.options.settings(record_rounds);
        let database =
            datalog::evaluate(&self.rules.program, inputs, goals, &mut self.catalog, settings);
        let database = database.map_err(|error| Error::rules([error]))?;
        self.timings.finish("evaluate rules");
        self.timings.add_rules(&self.rules.program, &database);
        Ok(database)
    }

    /// Derives `goals` with the chosen engine.
    pub fn derive(&mut self, goals: &[RelationId]) -> Result<Database, Error> {
        let inputs = match self.options.engine {
            Engine::Datafrog => self.facts(goals)?,
            Engine::Polonius => self.facts_with_polonius_verdicts(goals)?,
        };
        self.evaluate(inputs, goals, false)
    }

    /// Has polonius-engine decide `errors` and `move_errors`, and makes those two inputs.
    fn facts_with_polonius_verdicts(&mut self, goals: &[RelationId]) -> Result<Inputs, Error> {
        let given = polonius::input_relations(&self.rules.program);
        let verdicts = polonius::verdict_relations(&self.rules)?;
        // The oracle gets every loan, not just those that our rules think worth following.
        self.rules.requested.extend(verdicts);
        let inputs = self.facts(&given)?;
        let database = self.evaluate(inputs, &given, false)?;
        self.rules.requested.retain(|it| !verdicts.contains(it));
        let decided = polonius::solve_each(polonius::by_body(&self.catalog, &database, &given));
        self.timings.finish("polonius-engine");

        verdicts.iter().for_each(|&relation| self.rules.program.treat_as_input(relation));
        let mut inputs = self.facts(goals)?;
        for (relation, cells) in verdicts.into_iter().zip(decided) {
            *inputs.cells_mut(relation) = cells;
        }
        Ok(inputs)
    }

    /// The diagnostics, and a database that also has the relations in `also`.
    pub fn check(&mut self, also: &[RelationId]) -> Result<(Report, Database), Error> {
        let goals = [&report::finding_relations(&self.rules)?, also].concat();
        let database = self.derive(&goals)?;
        Ok((self.report(&database)?, database))
    }

    pub fn evidence<'a>(&'a self, database: &'a Database) -> Evidence<'a> {
        Evidence {
            catalog: &self.catalog,
            program: &self.rules.program,
            database,
            liveness: self.options.liveness,
        }
    }

    pub fn report(&mut self, database: &Database) -> Result<Report, Error> {
        let mut report = self.load_report();
        report.extend(report::findings(self.evidence(database))?);
        self.timings.finish("report");
        Ok(report)
    }

    /// What went wrong before any rule ran: syntax errors, missing imports and the like.
    pub fn load_report(&self) -> Report {
        report::of_loading(&self.catalog.workspace, &self.too_large)
    }

    /// For the library, where a path that cannot be read fails the whole call.
    pub fn complete_report(mut self) -> Result<Report, Error> {
        if self.failures.is_empty() { Ok(self.check(&[])?.0) } else { Err(self.failures.remove(0)) }
    }
}
