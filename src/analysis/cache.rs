//! What a long-lived process need not parse again.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::Error;
use crate::modules::Parses;
use crate::rules::{RuleFiles, RuleSet};

#[derive(Default)]
pub(crate) struct Cache {
    pub parses: Parses,
    /// By the files that a project adds.
    rules: Mutex<FxHashMap<Vec<PathBuf>, ParsedRules>>,
}

struct ParsedRules {
    texts: Vec<String>,
    rules: RuleSet,
}

impl Cache {
    pub(super) fn rules(&self, files: &RuleFiles) -> Result<RuleSet, Error> {
        let texts = files.texts()?;
        let lock = || self.rules.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = lock().get(&files.added).filter(|it| it.texts == texts) {
            return Ok(known.rules.clone());
        }
        let rules = RuleSet::load(files)?;
        // A file that another one includes could change unseen.
        if !texts.iter().any(|text| text.contains(".include")) {
            lock().insert(files.added.clone(), ParsedRules { texts, rules: rules.clone() });
        }
        Ok(rules)
    }
}
