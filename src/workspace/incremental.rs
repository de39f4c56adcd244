//! Checks a file again, giving the rules only what an edit can have changed.
//!
//! A function keeps its findings if the facts are the same as before for it and for all that it
//! rests on in the [`Graph`]. The others are analysed together with all that they rest on.
//!
//! Invariant: the report is that of a check from scratch. That holds as long as the built-in rules
//! judge a function by nothing outside its footing. A user's rule may, so with one nothing is kept.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::{Graph, Key, Keys, reachable};
use crate::analysis::Loaded;
use crate::cfg::{BodyId, Item};
use crate::datalog::RelationId;
use crate::facts::Digester;
use crate::modules::{BuiltIn, Module, ModuleId, Resolver, Workspace};
use crate::overlay::real_path;
use crate::project::Config;
use crate::report::{self, Evidence};
use crate::rules::RuleSet;
use crate::syntax::ast;
use crate::{Diagnostic, Error, Label, Report};

/// What is kept from the last check of one file.
#[derive(Default)]
pub(super) struct Memory {
    config: Option<Arc<Config>>,
    links: Vec<Links>,
    trees: Vec<Arc<ast::File>>,
    real_paths: Vec<PathBuf>,
    graph: Graph,
    /// For each item of the file, before any is silenced.
    findings: FxHashMap<Key, Vec<Diagnostic>>,
}

/// A module's place among the others. While these stay the same, so do the modules' ids.
#[derive(PartialEq)]
struct Links {
    path: PathBuf,
    imports: Vec<(Option<ModuleId>, Option<BuiltIn>)>,
    sidecar: Option<ModuleId>,
}

impl Links {
    fn of(module: &Module) -> Links {
        let imports = module.imports.iter().map(|it| (it.target, it.built_in)).collect();
        Links { path: module.path.clone(), imports, sidecar: module.sidecar }
    }
}

impl Memory {
    pub fn has_read(&self, path: &Path) -> bool {
        self.real_paths.contains(&real_path(path))
    }

    pub fn check(self, loaded: Loaded) -> Result<(Report, Memory), Error> {
        let modules = &loaded.workspace.modules;
        let mut next = Memory {
            config: loaded.config.clone(),
            links: modules.iter().map(Links::of).collect(),
            trees: modules.iter().map(|it| it.file.clone()).collect(),
            real_paths: loaded.real_paths.clone(),
            ..Memory::default()
        };
        if !loaded.rules.files.are_built_in() {
            return Ok((loaded.lower().complete_report()?, next));
        }
        let [then, now] = [&self, &next].map(|it| it.config.as_deref().map(Config::text));
        let earlier =
            if then == now && self.links == next.links { self } else { Memory::default() };

        let (goals, keys) =
            (report::finding_relations(&loaded.rules)?, Keys::new(&loaded.workspace));
        let mut analysis = loaded
            .lower_only(|resolver, rules| next.take_over(earlier, resolver, rules, &goals, &keys));
        let database = analysis.derive(&goals)?;
        let evidence = analysis.evidence(&database);
        let mut report = analysis.load_report();
        let mut of_signatures = Vec::new();
        let mut fresh: FxHashMap<Key, Vec<Diagnostic>> = FxHashMap::default();
        for diagnostic in report::findings(evidence)? {
            match item_of(evidence, &diagnostic) {
                Some(item) => fresh.entry(keys.of(item)).or_default().push(diagnostic),
                None => of_signatures.push(diagnostic),
            }
        }
        let mut diagnostics = of_signatures;
        for key in Item::named(&analysis.catalog.workspace).into_iter().map(|it| keys.of(it)) {
            let found = || fresh.remove(&key).unwrap_or_default();
            diagnostics.extend_from_slice(next.findings.entry(key).or_insert_with(found));
        }
        report.extend(diagnostics);
        Ok((analysis.sifted(report), next))
    }

    /// Takes the findings of `earlier` that still hold, and returns what to analyse for the rest.
    fn take_over(
        &mut self,
        mut earlier: Memory,
        resolver: &Resolver,
        rules: &RuleSet,
        goals: &[RelationId],
        keys: &Keys,
    ) -> Vec<Item> {
        let workspace = resolver.workspace;
        let digester = Digester::new(workspace, &rules.program, goals);
        let affected = earlier.affected_modules(workspace);
        self.graph = Graph::new(resolver, &digester, keys, &earlier.graph, &affected);
        let changed = self.graph.upset_since(&earlier.graph, |it| it.meaning);
        let reworded = self.graph.upset_since(&earlier.graph, |it| it.wording);
        let mut open = Vec::new();
        for key in Item::named(workspace).into_iter().map(|it| keys.of(it)) {
            let holds = |findings: &Vec<Diagnostic>| {
                !changed.contains(&key)
                    && (findings.is_empty() || !reworded.contains(&key))
                    && !self.graph.node(key).is_too_large
            };
            let kept = earlier.findings.remove(&key).filter(holds).and_then(|findings| {
                findings.into_iter().map(|it| it.relabelled(|at| moved(workspace, at))).collect()
            });
            match kept {
                Some(findings) => _ = self.findings.insert(key, findings),
                None => open.push(key),
            }
        }
        let footing = self.graph.footing(open).into_iter();
        let mut items: Vec<Item> = footing.filter_map(|key| keys.item(key)).collect();
        items.sort_unstable();
        items
    }

    /// The modules that were parsed again, and those in which a name could lead to one of them.
    fn affected_modules(&self, workspace: &Workspace) -> FxHashSet<ModuleId> {
        let mut importers = vec![Vec::new(); workspace.modules.len()];
        for (id, module) in workspace.iter() {
            let imported = module.imports.iter().filter_map(|it| it.target).chain(module.sidecar);
            imported.for_each(|it| importers[it.index()].push(id));
        }
        let trees = workspace.iter().zip(&self.trees);
        let changed = trees.filter(|((_, module), tree)| !Arc::ptr_eq(&module.file, tree));
        reachable(changed.map(|((id, _), _)| id), |id| importers[id.index()].iter().copied())
    }
}

/// The item that a finding is in. `None` if it is about imports or signatures, which the rules
/// see all of in every run.
fn item_of(evidence: Evidence, diagnostic: &Diagnostic) -> Option<Item> {
    let finding = diagnostic.finding.as_ref()?;
    let columns = evidence.program.relation(finding.relation).columns.iter();
    let mut ids = columns.zip(&finding.row).filter(|(column, _)| !column.ty.is_number);
    let body = ids.find_map(|(_, &cell)| evidence.catalog.body_of(cell))?;
    // Closures follow their function, and the statements outside any function come first.
    let mut upwards = (0..=body.index()).rev().map(|it| evidence.body(BodyId::new(it)));
    let function = upwards.find_map(|it| it.function);
    Some(function.map_or(Item::TopLevel(evidence.body(body).module), Item::Function))
}

/// The same lines and columns in today's text, if those lines read as they did.
fn moved(workspace: &Workspace, label: &Label) -> Option<Label> {
    let old = &label.source;
    let new = workspace.modules[label.module].sources.files().find(|it| it.name == old.name)?;
    let offset = |offset: usize| {
        let line = old.line_of(offset);
        let is_same = line <= new.line_of(new.text.len()) && new.line(line) == old.line(line);
        is_same.then(|| new.line_range(line).start + offset - old.line_range(line).start)
    };
    let mut label = label.clone();
    (label.range, label.source) =
        (offset(label.range.start)?..offset(label.range.end)?, new.clone());
    Some(label)
}

#[cfg(test)]
mod tests {
    use crate::{Checker, Workspace};

    #[test]
    fn only_what_rests_on_an_edit_is_analysed_again() {
        let library = "pub func:near = NIL() { };\npub func:far = NIL() { };";
        let main = "use \"lib.npk\".*;
            func:first = NIL() { wild int8->:p = alloc(1); drop near(); };
            func:second = NIL() { wild int8->:p = alloc(2); drop far(); };";
        let mut workspace = Workspace::new(Checker::new()).unwrap();
        workspace.set_file("lib.npk", library);
        // Only a finding that the rules have just derived still has its row.
        let mut derived_after = |file: &str, text: &str| -> Vec<usize> {
            workspace.set_file(file, text);
            let report = workspace.check("main.npk").unwrap();
            assert_eq!(report.diagnostics().len(), 2);
            let fresh = report.diagnostics().iter().filter(|it| it.finding.is_some());
            fresh.map(|it| it.label().line()).collect()
        };
        assert_eq!(derived_after("main.npk", main), [2, 3]);
        assert_eq!(derived_after("main.npk", &main.replace("(1)", "(100)")), [2]);
        let busier = library.replace("far = NIL() {", "far = NIL() { drop near();");
        assert_eq!(derived_after("lib.npk", &busier), [3]);
        assert_eq!(derived_after("lib.npk", &(busier + "\n// A comment.")), [0; 0]);
    }
}
