//! Where the time went, for `--timings`.

use std::collections::BTreeMap;
use std::fmt;
use std::time::{Duration, Instant};

use crate::datalog::{Database, Program, RuleCost};

pub(crate) struct Timings {
    started: Instant,
    last: Instant,
    phases: Vec<(&'static str, Duration)>,
    /// By the rule's place and its head.
    rules: BTreeMap<(String, String), RuleCost>,
}

impl Timings {
    pub fn start() -> Timings {
        let now = Instant::now();
        Timings { started: now, last: now, phases: Vec::new(), rules: BTreeMap::new() }
    }

    /// Charges the time since the last call to `phase`.
    pub fn finish(&mut self, phase: &'static str) {
        let began = std::mem::replace(&mut self.last, Instant::now());
        self.phases.push((phase, self.last - began));
    }

    pub fn add_rules(&mut self, program: &Program, database: &Database) {
        for (rule, cost) in database.costs() {
            let rule = program.rule(rule);
            let key = (rule.site.to_string(), program.relation(rule.head()).name.to_string());
            let total = self.rules.entry(key).or_default();
            total.time += cost.time;
            total.rows += cost.rows;
        }
    }
}

impl fmt::Display for Timings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let millis = |time: Duration| time.as_secs_f64() * 1000.0;
        writeln!(f, "{:>10}  phase", "ms")?;
        for &(phase, time) in self.phases.iter().chain([&("total", self.last - self.started)]) {
            writeln!(f, "{:>10.2}  {phase}", millis(time))?;
        }
        let mut rules: Vec<_> = self.rules.iter().collect();
        rules.sort_by_key(|(_, cost)| std::cmp::Reverse(cost.time));
        if !rules.is_empty() {
            writeln!(f, "\n{:>10}  {:>10}  rule", "ms", "rows")?;
        }
        for ((site, head), cost) in rules {
            writeln!(f, "{:>10.2}  {:>10}  {head} ({site})", millis(cost.time), cost.rows)?;
        }
        Ok(())
    }
}
