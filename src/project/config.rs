//! `npk-facts.toml`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;
use toml::Spanned;

use super::{Exclusions, Levels};
use crate::modules::{Files, folder_of};
use crate::rules::RuleSet;
use crate::text::{TextFile, nearest};
use crate::{Error, Liveness};

pub(super) const FILE_NAME: &str = "npk-facts.toml";

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Written {
    include: Vec<PathBuf>,
    exclude: Vec<Spanned<String>>,
    allow: Vec<Spanned<String>>,
    deny: Vec<Spanned<String>>,
    rules: Vec<Spanned<PathBuf>>,
    liveness: Option<Liveness>,
    functions: BTreeMap<String, Effects>,
}

/// What a function with no body does. Whatever is left out, it does not do.
#[derive(Default, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields, expecting = "a table such as `{ frees = 0 }`")]
pub(crate) struct Effects {
    returns: Option<Returns>,
    pub frees: Parameters,
    pub keeps: Parameters,
}

impl Effects {
    pub fn returns_fresh(&self) -> bool {
        self.returns == Some(Returns::Fresh)
    }
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Returns {
    Fresh,
}

#[derive(Deserialize, PartialEq)]
#[serde(untagged, expecting = "expected a parameter's position, counted from 0, or a list of them")]
pub(crate) enum Parameters {
    One(u16),
    Several(Vec<u16>),
}

impl Default for Parameters {
    fn default() -> Self {
        Parameters::Several(Vec::new())
    }
}

impl Parameters {
    pub fn indices(&self) -> &[u16] {
        match self {
            Parameters::One(index) => std::slice::from_ref(index),
            Parameters::Several(indices) => indices,
        }
    }
}

/// Its paths lead from the working folder, though they are written from the file's.
pub(crate) struct Config {
    file: Arc<TextFile>,
    pub include: Vec<PathBuf>,
    pub exclude: Exclusions,
    allow: Vec<Spanned<String>>,
    deny: Vec<Spanned<String>>,
    pub rules: Vec<PathBuf>,
    pub liveness: Option<Liveness>,
    pub functions: BTreeMap<String, Effects>,
}

impl Config {
    pub(super) fn read(files: &Files, path: &Path) -> Result<Config, Error> {
        if !files.is_file(path) {
            return Err(Error::path(path, "this is not a file"));
        }
        let text = files.read(path).map_err(|error| Error::path(path, error))?;
        let file = Arc::new(TextFile::new(path.to_string_lossy(), text));
        let Written { include, exclude, allow, deny, rules, liveness, functions } =
            toml::from_str(&file.text).map_err(|error| mistake(&file, &error))?;

        let folder = folder_of(path);
        let beside = |written: &PathBuf| files.tidy(&folder.join(written));
        if let Some(absent) = rules.iter().find(|it| !files.is_file(&beside(it.get_ref()))) {
            return Err(Error::located(&file, absent.span(), "there is no such rule file", None));
        }
        let globs = exclude.iter().map(|it| it.get_ref().as_str());
        let exclude =
            Exclusions::new(files.identity(folder), globs).map_err(|(index, reason)| {
                Error::located(&file, exclude[index].span(), reason, None)
            })?;
        let include = include.iter().map(beside).collect();
        let rules = rules.iter().map(|it| beside(it.get_ref())).collect();
        Ok(Config { file, include, exclude, allow, deny, rules, liveness, functions })
    }

    pub fn name(&self) -> &str {
        &self.file.name
    }

    pub fn text(&self) -> &str {
        &self.file.text
    }

    /// Which codes exist is known only once the rules are read.
    pub fn levels(&self, rules: &RuleSet) -> Result<Levels, Error> {
        let resolve = |code: &Spanned<String>| {
            Levels::code(code.get_ref(), rules)
                .map_err(|error| Error::located(&self.file, code.span(), error.to_string(), None))
        };
        Ok(Levels {
            allow: self.allow.iter().map(resolve).collect::<Result<_, _>>()?,
            deny: self.deny.iter().map(resolve).collect::<Result<_, _>>()?,
        })
    }
}

fn mistake(file: &Arc<TextFile>, error: &toml::de::Error) -> Error {
    let message = error.message().replace("unknown field", "unknown key");
    let message = message.replace("unknown variant", "unknown value");
    // Serde quotes the word that it met, and then those that it expected.
    let mut quoted = message.split('`').skip(1).step_by(2);
    let word = quoted.next().filter(|_| message.starts_with("unknown"));
    let near = word.and_then(|word| nearest(&word.to_lowercase(), quoted));
    let help = near.map(|near| format!("did you mean `{near}`?"));
    Error::located(file, error.span().unwrap_or_default(), &message, help)
}
