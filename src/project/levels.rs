//! `allow` and `deny`, from the flags and from the configuration.

use crate::report::codes;
use crate::rules::RuleSet;
use crate::{Error, Report, Severity};

const ALL_WARNINGS: &str = "warnings";

#[derive(Clone, Debug, Default)]
pub(crate) struct Levels {
    pub allow: Vec<String>,
    pub deny: Vec<String>,
}

#[derive(PartialEq)]
enum Level {
    Allow,
    Deny,
}

impl Levels {
    /// A misspelt code must not let a build pass. A code of the user's stands in their rules.
    pub fn code(written: &str, rules: &RuleSet) -> Result<String, Error> {
        let quoted = format!("\"{written}\"");
        if written == ALL_WARNINGS
            || rules.program.rules().iter().any(|rule| rule.site.text().contains(&quoted))
        {
            return Ok(written.to_owned());
        }
        Ok(codes::find(written).ok_or_else(|| codes::unknown(written))?.code.to_owned())
    }

    /// The same, with each code checked and spelt in full.
    pub fn resolved(&self, rules: &RuleSet) -> Result<Levels, Error> {
        let resolve = |codes: &[String]| -> Result<Vec<String>, Error> {
            codes.iter().map(|code| Levels::code(code, rules)).collect()
        };
        Ok(Levels { allow: resolve(&self.allow)?, deny: resolve(&self.deny)? })
    }

    fn of(&self, code: &str) -> Option<Level> {
        let lists = |list: &[String]| list.iter().any(|it| it == code);
        lists(&self.allow).then_some(Level::Allow).or(lists(&self.deny).then_some(Level::Deny))
    }

    /// A code outranks `warnings`, then an earlier layer a later one, and then `allow` `deny`.
    pub fn apply(layers: &[Levels], report: &mut Report) {
        let level_of = |code: &str| layers.iter().find_map(|layer| layer.of(code));
        let before = report.diagnostics.len();
        report.diagnostics.retain_mut(|diagnostic| {
            let is_warning = diagnostic.severity == Severity::Warning;
            let as_warning = || level_of(ALL_WARNINGS).filter(|_| is_warning);
            let level = level_of(diagnostic.code()).or_else(as_warning);
            if level == Some(Level::Deny) {
                diagnostic.severity = Severity::Error;
            }
            level != Some(Level::Allow)
        });
        report.silenced += before - report.diagnostics.len();
    }
}
