//! The pipeline: paths to modules, to bodies, to facts, to derived rows, to a report.

mod cache;
mod loaded;
mod plan;
mod statistics;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::Arc;

pub(crate) use self::cache::Cache;
pub(crate) use self::loaded::Loaded;
pub(crate) use self::plan::Plan;
pub(crate) use self::statistics::Coverage;
use crate::checker::{Checker, Engine};
use crate::datalog::{self, Database, Inputs, RelationId, Vocabulary, number_cell};
use crate::facts::{self, Catalog};
use crate::modules::{Entry, ModuleId};
use crate::overlay::Overlay;
use crate::project::{Config, Levels, baseline, suppression};
use crate::report::{self, Evidence};
use crate::rules::{RuleFiles, RuleSet};
use crate::syntax::Span;
use crate::text::TextFile;
use crate::timings::Timings;
use crate::{Error, Report, limits, polonius};

/// A program that is loaded and lowered, ready for rules to be run on it.
pub(crate) struct Analysis {
    /// With what the configuration adds to them.
    pub options: Checker,
    pub config: Option<Arc<Config>>,
    pub rules: RuleSet,
    pub catalog: Catalog,
    /// The paths that could not be read. The others were analysed all the same.
    pub failures: Vec<Error>,
    pub timings: Timings,
    /// Those of the options, and then those of the configuration.
    levels: Vec<Levels>,
    /// Each named module's path from its project's root.
    paths_from_root: Vec<String>,
    too_large: Vec<(ModuleId, Span)>,
}

impl Analysis {
    /// One analysis of all the files.
    pub fn of_paths(options: &Checker, paths: &[PathBuf]) -> Result<Analysis, Error> {
        let plan = Plan::of_paths(options, paths, &Overlay::default())?;
        Ok(Loaded::joined(options, plan, None)?.lower())
    }

    /// One analysis for each configuration that governs some of the files.
    pub fn of_each_project(options: &Checker, paths: &[PathBuf]) -> Result<Vec<Analysis>, Error> {
        let plan = Plan::of_paths(options, paths, &Overlay::default())?;
        Ok(Loaded::each(options, plan, None)?.into_iter().map(Loaded::lower).collect())
    }

    pub fn new(options: &Checker, entries: Vec<Entry>) -> Result<Analysis, Error> {
        Ok(Loaded::joined(options, Plan::of_entries(entries, &Overlay::default())?, None)?.lower())
    }

    /// Goes back to the rules and the liveness that the project has without any flag.
    pub fn drop_rule_flags(&mut self) -> Result<(), Error> {
        let added = self.config.iter().flat_map(|it| it.rules.clone()).collect();
        self.rules =
            RuleSet::load(&RuleFiles { added, replacement: None, ..self.options.rules.clone() })?;
        self.options.liveness = self.config.as_ref().and_then(|it| it.liveness);
        Ok(())
    }

    /// The input rows that `goals` depend on.
    pub fn facts(&mut self, goals: &[RelationId]) -> Result<Inputs, Error> {
        if self.catalog.step_count() > limits::STEPS {
            return Err(Error::new("this is too much code for one run; check it in parts"));
        }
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
        let liveness = self.options.liveness.unwrap_or_default().word();
        let requested = self
            .rules
            .requested
            .iter()
            .map(|&id| ("requested", program.relation(id).name.as_str()));
        for (relation, word) in requested.chain([("liveness", liveness)]) {
            let word = self.catalog.cell("symbol", word);
            program.find(relation).into_iter().for_each(|id| inputs.cells_mut(id).push(word));
        }
        self.add_configured_functions(&mut inputs)?;
        self.rules.read_inputs(&mut self.catalog, &mut inputs)?;
        self.timings.finish("facts");
        Ok(inputs)
    }

    fn add_configured_functions(&mut self, inputs: &mut Inputs) -> Result<(), Error> {
        for (name, effects) in self.config.iter().flat_map(|it| &it.functions) {
            let name = self.catalog.cell("symbol", name);
            let mut add = |relation: &str, types: &str, row: &[datalog::Cell]| {
                let id = self.rules.typed(relation, types)?;
                id.into_iter().for_each(|id| inputs.cells_mut(id).extend(row));
                Ok::<(), Error>(())
            };
            add("configured_function", "symbol", &[name])?;
            if effects.returns_fresh() {
                add("configured_fresh", "symbol", &[name])?;
            }
            let lists =
                [("configured_frees", &effects.frees), ("configured_keeps", &effects.keeps)];
            for (relation, parameters) in lists {
                for &index in parameters.indices() {
                    add(relation, "symbol, number", &[name, number_cell(index.into())])?;
                }
            }
        }
        Ok(())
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

    /// Derives the rows that match a rule body, as a relation of their own.
    pub fn query(&mut self, atoms: &str) -> Result<(RelationId, Database), Error> {
        let program = &mut self.rules.program;
        let query = program.add_query(&Arc::new(TextFile::new("<query>", atoms)));
        let query = query.map_err(|it| Error::rules([it]))?;
        let rules = program.relation(query).rules.iter();
        let read = rules.flat_map(|&rule| program.rule(rule).reads()).collect();
        self.rules.request(read);
        Ok((query, self.derive(&[query])?))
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

    /// The diagnostics that the project has not silenced, and a database that also has the relations in `also`.
    pub fn check(&mut self, also: &[RelationId]) -> Result<(Report, Database), Error> {
        let goals = [&report::finding_relations(&self.rules)?, also].concat();
        let database = self.derive(&goals)?;
        let report = self.report(&database)?;
        Ok((self.sifted(report), database))
    }

    /// What is left of a report once the project's comments and levels have had their say.
    pub fn sifted(&self, mut report: Report) -> Report {
        suppression::apply(&self.catalog.workspace, &mut report);
        baseline::fingerprint(&self.catalog.workspace, &self.paths_from_root, &mut report);
        self.apply_levels(&mut report);
        report
    }

    pub fn apply_levels(&self, report: &mut Report) {
        Levels::apply(&self.levels, report);
    }

    pub fn evidence<'a>(&'a self, database: &'a Database) -> Evidence<'a> {
        Evidence {
            catalog: &self.catalog,
            program: &self.rules.program,
            database,
            liveness: self.options.liveness.unwrap_or_default(),
        }
    }

    /// Every diagnostic, silenced or not.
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
