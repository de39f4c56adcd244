//! How far the search for leaks got, for `--statistics`.

use std::collections::{BTreeMap, BTreeSet};

use crate::Error;
use crate::datalog::{Cell, RelationId, Vocabulary};
use crate::report::Evidence;
use crate::rules::RuleSet;

/// Counts the acquisitions in the named files.
#[derive(Default)]
pub(crate) struct Coverage {
    pub acquired: usize,
    pub followed: usize,
    /// How many of the others each unknown function hid.
    hidden_by: BTreeMap<String, usize>,
}

impl Coverage {
    pub fn relations(rules: &RuleSet) -> Result<Vec<RelationId>, Error> {
        rules.all_typed([
            ("acquired", "Point, symbol"),
            ("hidden_by", "Point, Point, Function"),
            ("followed_to_the_end", "Point"),
        ])
    }

    pub fn add(&mut self, evidence: Evidence) {
        let catalog = evidence.catalog;
        let is_named = |at: &Cell| {
            catalog.site(*at).is_some_and(|(module, _)| catalog.workspace.modules[module].is_named)
        };
        let acquired = evidence.rows("acquired", &[]).map(|[at, _]| at).filter(is_named);
        for at in acquired.collect::<BTreeSet<Cell>>() {
            self.acquired += 1;
            self.followed += evidence.rows::<1>("followed_to_the_end", &[at]).count();
            // Each module's declaration of an extern is a function of its own, with one name.
            let name = |callee: Cell| match evidence.function(callee) {
                Some(id) => catalog.workspace.function(id).display_name().into(),
                None => catalog.text(callee).into_owned(),
            };
            let callees = evidence.rows("hidden_by", &[at]).map(|[_, _, callee]| name(callee));
            for callee in callees.collect::<BTreeSet<String>>() {
                *self.hidden_by.entry(callee).or_default() += 1;
            }
        }
    }

    /// The unknown functions, from the one that hid most.
    pub fn hiders(&self) -> Vec<(&str, usize)> {
        let mut hiders: Vec<_> = self.hidden_by.iter().map(|(name, &it)| (&**name, it)).collect();
        hiders.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        hiders
    }
}
