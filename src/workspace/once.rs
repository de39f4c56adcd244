//! Checks that keep nothing.

use std::path::{Path, PathBuf};

use crate::analysis::Analysis;
use crate::modules::Entry;
use crate::{Checker, Error, Report, workers};

impl Checker {
    /// Checks files, and the source files in folders. `-` is a path like any other.
    ///
    /// # Errors
    ///
    /// If a path cannot be read, or a rule file or a configuration has a mistake.
    pub fn check(
        &self,
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<Report, Error> {
        let paths: Vec<PathBuf> = paths.into_iter().map(|it| it.as_ref().to_owned()).collect();
        workers::start(self.jobs)?.install(|| {
            let mut report = Report::default();
            for analysis in Analysis::of_each_project(self, &paths)? {
                report.append(analysis.complete_report()?);
            }
            Ok(report)
        })
    }

    /// Checks `source` as if it were the file at `path`, beside which its imports are looked up.
    ///
    /// # Errors
    ///
    /// If a rule file or a configuration cannot be read, or has a mistake.
    pub fn check_source(&self, path: impl Into<PathBuf>, source: &str) -> Result<Report, Error> {
        let entry = Entry { path: path.into(), text: Some(crate::text::decode(source.into())) };
        workers::start(self.jobs)?.install(|| Analysis::new(self, vec![entry])?.complete_report())
    }
}
