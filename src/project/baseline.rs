//! Fingerprints, and the file that records those of the findings that a project has accepted.

use std::hash::Hasher;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use crate::modules::{self, Workspace};
use crate::text::{TextFile, read_file, write_atomically};
use crate::{Error, Report, limits};

const VERSION: u64 = 1;
const REWRITE_HELP: &str = "`npk-facts check --write-baseline FILE` writes a baseline";

/// What a finding is known by, wherever its line or its checkout has moved. All but the hash is
/// for the people who review a baseline.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Fingerprint {
    #[serde(default)]
    file: String,
    #[serde(default)]
    function: String,
    #[serde(default)]
    code: String,
    #[serde(rename = "fingerprint")]
    pub hash: String,
}

/// Stored baselines rest on this recipe. `paths` has each named module's path from its root.
pub(crate) fn fingerprint(workspace: &Workspace, paths: &[String], report: &mut Report) {
    let mut occurrences: FxHashMap<u64, u64> = FxHashMap::default();
    let same_file = |a: &crate::Diagnostic, b: &crate::Diagnostic| {
        Arc::ptr_eq(&a.label().source, &b.label().source)
    };
    for diagnostics in report.diagnostics.chunk_by_mut(same_file) {
        let first = diagnostics[0].label();
        let file = &paths[first.module.index()];
        let functions = workspace.modules[first.module].extents_in(&first.source);
        for diagnostic in diagnostics {
            let (label, code) = (diagnostic.label(), diagnostic.code().to_owned());
            let begun = functions.partition_point(|(extent, _)| extent.start <= label.range.start);
            let around = functions[..begun].iter().rfind(|(it, _)| label.range.start <= it.end);
            let function = around.map(|(_, it)| it.display_name().to_string()).unwrap_or_default();

            let mut hasher = fnv::FnvHasher::default();
            for part in [&code, file, &function] {
                hasher.write(part.as_bytes());
                hasher.write(b"\0");
            }
            let words = label.source.line(label.line()).split_whitespace();
            let bytes = words.flat_map(str::bytes).take(limits::FINGERPRINTED_BYTES);
            bytes.for_each(|byte| hasher.write(&[byte]));
            let earlier = occurrences.entry(hasher.finish()).or_default();
            *earlier += 1;
            let hash = format!("{:016x}:{earlier}", hasher.finish());
            diagnostic.fingerprint = Fingerprint { file: file.clone(), function, code, hash };
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(expecting = "a baseline object")]
pub(crate) struct Baseline {
    version: u64,
    findings: Vec<Fingerprint>,
}

impl Baseline {
    pub fn of(report: &Report) -> Baseline {
        let mut findings: Vec<_> =
            report.diagnostics.iter().map(|it| it.fingerprint.clone()).collect();
        findings.sort();
        Baseline { version: VERSION, findings }
    }

    pub fn read(path: &Path) -> Result<Baseline, Error> {
        let text = read_file(path, limits::FACT_FILE_BYTES).map_err(|error| {
            Error::path(path, format!("cannot read the baseline: {error}; {REWRITE_HELP}"))
        })?;
        let file = Arc::new(TextFile::new(path.to_string_lossy(), text));
        let mistake = |at: usize, reason: &str| {
            let message = format!("the baseline cannot be used: {reason}");
            Error::located(&file, at..at, message, Some(REWRITE_HELP.to_owned()))
        };
        let baseline: Baseline = serde_json::from_str(&file.text).map_err(|error| {
            let line = file.line_range(error.line().clamp(1, file.line_of(file.text.len())));
            let at = (line.start + error.column().saturating_sub(1)).min(line.end);
            let reason = error.to_string();
            mistake(at, reason.rsplit_once(" at line ").map_or(&reason, |(reason, _)| reason))
        })?;
        if baseline.version != VERSION {
            let reason = format!("it is version {}, and only {VERSION} is known", baseline.version);
            return Err(mistake(file.text.find("\"version\"").unwrap_or(0), &reason));
        }
        Ok(baseline)
    }

    pub fn write(&self, path: &Path) -> Result<(), Error> {
        // `check --write-baseline main.npk` is an easy slip, and must not cost the file.
        if modules::is_source(path) {
            return Err(Error::path(path, "a baseline cannot have the name of a source file"));
        }
        let text = serde_json::to_string_pretty(self).map_err(Error::output)? + "\n";
        write_atomically(path, &text).map_err(|error| {
            Error::path(path, format!("cannot write the baseline: {}", error.kind()))
        })
    }

    /// Leaves only the new findings in `report`.
    pub fn apply(&self, report: &mut Report) {
        let known: FxHashSet<&str> = self.findings.iter().map(|it| it.hash.as_str()).collect();
        let before = report.diagnostics.len();
        report.diagnostics.retain(|it| !known.contains(it.fingerprint()));
        report.in_baseline += before - report.diagnostics.len();
    }
}
