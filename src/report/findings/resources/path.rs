//! The faulty path: the calls down to a release, and the branches taken.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::datalog::Cell;
use crate::report::{Evidence, Label};

/// A longer chain of calls, or run of branches, is shown by its two ends.
const LONGEST: usize = 12;

fn ends_of<T>(mut all: Vec<T>, gap: impl FnOnce(usize) -> Option<T>) -> Vec<T> {
    if all.len() > LONGEST {
        let hidden = LONGEST / 2..all.len() - LONGEST / 4;
        all.splice(hidden.clone(), gap(hidden.len()));
    }
    all
}

/// The steps from `cause` down to the release of what `holder` has.
pub(super) fn calls_down(evidence: Evidence, cause: Cell, mut holder: Option<Cell>) -> Vec<Cell> {
    let (mut calls, mut seen) = (vec![cause], FxHashSet::from_iter([cause]));
    while let Some((call, held)) = calls.last().copied().zip(holder) {
        let below = evidence
            .rows("_releases_below", &[call, held])
            .filter(|it: &[Cell; 4]| !seen.contains(&it[2]));
        let nearest = below.min_by_key(|it| evidence.has_body(it[2]));
        holder = nearest.map(|it| it[3]);
        calls.extend(nearest.map(|it| it[2]));
        seen.extend(nearest.map(|it| it[2]));
    }
    calls
}

/// A callee's name. `sys` alone says little, so that goes with the call that it makes.
fn callee(evidence: Evidence, call: Cell) -> Option<String> {
    let name = evidence.callee_at(call)?;
    let made =
        evidence.rows("primitive_call", &[call]).next().and_then(|[_, it]| evidence.word(it));
    Some(match made.filter(|&it| name == "sys" && it != "sys") {
        Some(made) => format!("sys({})", made.to_uppercase()),
        None => name.into(),
    })
}

/// `, through outer -> wipe (in lib.npk) -> HandleArena.destroy`, if a callee releases it.
pub(super) fn chain_text(evidence: Evidence, calls: &[Cell]) -> Option<String> {
    if calls.len() < 2 {
        return Some(String::new());
    }
    let module = |step: Cell| evidence.catalog.step(step).map(|it| evidence.body(it.body).module);
    let link = |position: usize| {
        let name = callee(evidence, calls[position]).unwrap_or("the end of a scope".into());
        // The next call stands in this one's callee.
        let home = calls.get(position + 1).and_then(|&it| module(it));
        match home.filter(|&it| Some(it) != module(calls[position])) {
            Some(it) => format!("`{name}` (in {})", evidence.catalog.workspace.modules[it].name()),
            None => format!("`{name}`"),
        }
    };
    let links = ends_of((0..calls.len()).map(link).collect(), |count| {
        Some(format!("({count} more calls)"))
    });
    Some(format!(", through {}", links.join(" -> ")))
}

pub(super) fn calls_as_steps(evidence: Evidence, calls: &[Cell]) -> Vec<Label> {
    let step = |&call: &Cell| {
        let verb = if Some(&call) == calls.last() { "releases it" } else { "is called" };
        evidence.label_at(call, format!("`{}` {verb}", callee(evidence, call)?))
    };
    ends_of(calls.iter().skip(1).filter_map(step).collect(), |_| None)
}

pub(super) fn of_misuse(
    evidence: Evidence,
    calls: &[Cell],
    suspicion: [Cell; 2],
    used: Cell,
) -> Vec<Label> {
    [calls_as_steps(evidence, calls), branches(evidence, suspicion, used)].concat()
}

/// The branches on a shortest path from the cause of `suspicion` to `fault`.
pub(super) fn branches(
    evidence: Evidence,
    suspicion @ [cause, via]: [Cell; 2],
    fault: Cell,
) -> Vec<Label> {
    // For each stretch, the one before it, and where that ends.
    let mut reached: FxHashMap<Cell, (Cell, Cell)> = FxHashMap::default();
    let mut pending = VecDeque::from([cause]);
    let is_last =
        |from: Cell| evidence.rows::<5>("_reaches", &[cause, via, from, fault]).next().is_some();
    while let Some(from) = pending.pop_front_if(|it| !is_last(*it)) {
        for [.., last, next] in evidence.rows::<5>("_takes", &[&suspicion[..], &[from]].concat()) {
            reached.entry(next).or_insert_with(|| {
                pending.push_back(next);
                (from, last)
            });
        }
    }
    let blocks = std::iter::successors(pending.pop_front(), |it| reached.get(it).map(|it| it.0));
    let mut steps: Vec<Label> = blocks
        .filter_map(|block| {
            let truth = evidence.truth_at(block)?;
            evidence.label_at(reached.get(&block)?.1, format!("this is {truth}"))
        })
        .collect();
    steps.reverse();
    ends_of(steps, |_| None)
}
