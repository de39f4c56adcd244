//! What `--statistics` prints.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::Report;
use crate::analysis::Coverage;
use crate::report::codes;
use crate::text::counted;

const HIDERS_SHOWN: usize = 10;

/// From the most frequent.
fn by_code(report: &Report) -> Vec<(&str, usize)> {
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    report.diagnostics().iter().for_each(|it| *counts.entry(it.code()).or_default() += 1);
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    counts
}

pub(super) fn text(report: &Report, coverage: &Coverage) -> String {
    let mut lines = Vec::new();
    for (code, count) in by_code(report) {
        let title = codes::all().find(|it| it.code == code).map_or("A custom rule", |it| it.title);
        lines.push(format!("{count:>6}  {code:<8}  {title}"));
    }
    if coverage.acquired > 0 {
        let all = counted(coverage.acquired, "allocation");
        lines.push(format!("Followed {} of {all} to the end.", coverage.followed));
    }
    let hiders = coverage.hiders();
    if !hiders.is_empty() {
        lines.push(
            "These unknown functions hid the most, and `[functions]` can describe them:".into(),
        );
        let shown = hiders.iter().take(HIDERS_SHOWN);
        lines.extend(shown.map(|(name, count)| format!("{count:>6}  {name}")));
    }
    lines.into_iter().map(|line| line + "\n").collect()
}

pub(super) fn json(report: &Report, coverage: &Coverage) -> Value {
    let counts = |key: &str, counts: Vec<(&str, usize)>| -> Value {
        counts.into_iter().map(|(name, count)| json!({ key: name, "count": count })).collect()
    };
    json!({
        "codes": counts("code", by_code(report)),
        "allocations": coverage.acquired,
        "followed_to_the_end": coverage.followed,
        "hidden_by": counts("function", coverage.hiders()),
    })
}
