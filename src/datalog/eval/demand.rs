//! Which rules are worth running: those that a goal depends on, and that the inputs can fire.

use super::Inputs;
use crate::datalog::program::{Program, RelationId, RuleId};

pub(super) struct Demand {
    /// By relation, and by rule.
    is_needed: Vec<bool>,
    runs: Vec<bool>,
}

impl Demand {
    /// Without `inputs`, every rule is taken to fire.
    pub fn new(program: &Program, goals: &[RelationId], inputs: Option<&Inputs>) -> Demand {
        let mut can_fire = vec![inputs.is_none(); program.rules.len()];
        inputs
            .into_iter()
            .for_each(|inputs| mark_those_that_can_fire(program, inputs, &mut can_fire));
        let mut is_needed = vec![false; program.relations.len()];
        let mut runs = vec![false; program.rules.len()];
        let mut pending = goals.to_vec();
        while let Some(relation) = pending.pop() {
            if !std::mem::replace(&mut is_needed[relation.index()], true) {
                for &rule in
                    program.relation(relation).rules.iter().filter(|it| can_fire[it.index()])
                {
                    runs[rule.index()] = true;
                    pending.extend(program.rule(rule).reads());
                }
            }
        }
        Demand { is_needed, runs }
    }

    pub fn needs(&self, relation: RelationId) -> bool {
        self.is_needed[relation.index()]
    }

    pub fn runs(&self, rule: RuleId) -> bool {
        self.runs[rule.index()]
    }
}

fn mark_those_that_can_fire(program: &Program, inputs: &Inputs, can_fire: &mut [bool]) {
    let mut has_rows: Vec<bool> = inputs.0.iter().map(|it| !it.is_empty()).collect();
    for stratum in &program.strata {
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for &(rule, first) in &stratum.rules {
                if can_fire[rule.index()] || first.is_some_and(|it| !has_rows[it.index()]) {
                    continue;
                }
                let (head, body) = (program.rule(rule).head(), &program.rule(rule).body);
                if !body.is_false && body.positive.iter().all(|it| has_rows[it.relation.index()]) {
                    can_fire[rule.index()] = true;
                    has_grown |= !std::mem::replace(&mut has_rows[head.index()], true);
                }
            }
        }
    }
}
