//! From the paths that were asked for to the files to check, grouped by their configuration.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::modules::{self, Entry, folder_of};
use crate::overlay::Overlay;
use crate::project::{Config, Exclusions, Projects};
use crate::{Checker, Error};

/// Files that are analysed together.
pub(super) struct Group {
    pub config: Option<Arc<Config>>,
    pub entries: Vec<Entry>,
}

pub(crate) struct Plan {
    pub(super) projects: Projects,
    /// Never empty.
    pub(super) groups: Vec<Group>,
    /// What could not be searched.
    pub(super) failures: Vec<Error>,
}

impl Plan {
    pub fn of_paths(
        options: &Checker,
        paths: &[PathBuf],
        overlay: &Overlay,
    ) -> Result<Plan, Error> {
        let projects = Projects::new(paths.iter().map(PathBuf::as_path), overlay);
        let from_flags = |globs: &[String]| {
            Exclusions::new(
                projects.files.identity(Path::new("")),
                globs.iter().map(String::as_str),
            )
            .map_err(|(_, reason)| Error::new(reason))
        };
        let replaced = from_flags(options.exclude.as_deref().unwrap_or_default())?;
        let added = from_flags(&options.extend_exclude)?;
        let is_excluded = |searched: &Path, file: &Path| {
            let below = file.strip_prefix(searched).unwrap_or(file);
            let absolute = projects.files.identity(searched).join(below);
            // A configuration that cannot be read is reported with the files that it governs.
            let by_config = |folder: &Path| matches!(projects.config(folder), Ok(Some(it)) if it.exclude.matches(&absolute));
            replaced.matches(&absolute)
                || added.matches(&absolute)
                || options.exclude.is_none() && (by_config(searched) || by_config(folder_of(file)))
        };
        let (entries, mut failures) =
            modules::discover(paths, &projects, options.standard_input, &is_excluded);
        if entries.is_empty() && failures.is_empty() && !paths.is_empty() {
            failures.push(Error::new("there is nothing to check: every source file is excluded"));
        }
        Ok(Plan { failures, ..Plan::new(projects, entries)? })
    }

    pub fn of_entries(entries: Vec<Entry>, overlay: &Overlay) -> Result<Plan, Error> {
        Plan::new(Projects::new(entries.iter().map(|it| it.path.as_path()), overlay), entries)
    }

    fn new(projects: Projects, entries: Vec<Entry>) -> Result<Plan, Error> {
        let mut groups: Vec<Group> = Vec::new();
        for entry in entries {
            let config = projects.config(folder_of(&entry.path))?;
            let address = |config: &Option<Arc<Config>>| config.as_ref().map(Arc::as_ptr);
            match groups.iter_mut().find(|it| address(&it.config) == address(&config)) {
                Some(group) => group.entries.push(entry),
                None => groups.push(Group { config, entries: vec![entry] }),
            }
        }
        if groups.is_empty() {
            groups.push(Group { config: None, entries: Vec::new() });
        }
        Ok(Plan { projects, groups, failures: Vec::new() })
    }

    /// For the commands that show one database, which has one set of rules and settings.
    pub fn joined(mut self) -> Result<Plan, Error> {
        fn settings(group: &Group) -> Option<impl PartialEq> {
            let config = group.config.as_ref()?;
            let is_plain =
                config.rules.is_empty() && config.liveness.is_none() && config.functions.is_empty();
            (!is_plain).then_some((&config.rules, config.liveness, &config.functions))
        }
        for other in self.groups.split_off(1) {
            let first = &mut self.groups[0];
            if settings(first) != settings(&other) {
                let name =
                    other.config.iter().chain(&first.config).next().map_or("", |it| it.name());
                return Err(Error::new(format!(
                    "{name} gives only some of these files their `rules`, `liveness` or \
                     `functions`: name one project at a time"
                )));
            }
            first.entries.extend(other.entries);
        }
        Ok(self)
    }
}
