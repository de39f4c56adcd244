//! Runs a generated function down every path, with real allocations, arenas and loans.
//!
//! A path stops at its first fault, since what follows one means nothing.

use std::collections::{BTreeMap, BTreeSet};

use super::program::{Action, Block, Statement, Variable};

/// How many times a loop is run at most.
const ROUNDS: usize = 3;

pub type Faults = BTreeSet<(usize, &'static str)>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Resource {
    /// The line that allocated it, or `None` for an arena.
    allocated: Option<usize>,
    is_gone: bool,
}

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct State {
    resources: Vec<Resource>,
    values: BTreeMap<Variable, usize>,
    /// Each holder's host, and whether the loan is mutable.
    loans: BTreeMap<Variable, (Variable, bool)>,
    /// No defer runs after `exit`, but a deferred free still settles a leak.
    has_exited: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Flow {
    Next,
    Break,
    Continue,
    Return,
}

type Outcomes = BTreeSet<(Flow, State)>;

pub fn faults(body: &Block) -> Faults {
    let mut faults = Faults::new();
    run(body, State::default(), &mut faults);
    faults
}

/// Runs the rest of a block. What its first statement declares or defers is undone last.
fn run(block: &[Statement], state: State, faults: &mut Faults) -> Outcomes {
    let Some((first, rest)) = block.split_first() else { return [(Flow::Next, state)].into() };
    let mut outcomes = Outcomes::new();
    for (flow, state) in step(first, state, faults) {
        let ends =
            if flow == Flow::Next { run(rest, state, faults) } else { [(flow, state)].into() };
        for (flow, mut state) in ends {
            if let Action::Defer(deferred) = &first.action {
                outcomes.extend(
                    run(deferred, state, faults).into_iter().map(|(_, state)| (flow, state)),
                );
                continue;
            }
            if let Some(variable) = first.declares {
                state.loans.remove(&variable);
                state.values.remove(&variable);
            }
            outcomes.extend(state.unless_leaking(faults).map(|state| (flow, state)));
        }
    }
    outcomes
}

fn step(statement: &Statement, mut state: State, faults: &mut Faults) -> Outcomes {
    let flow = match &statement.action {
        Action::If(yes, no) => {
            return [yes, no].into_iter().flat_map(|arm| run(arm, state.clone(), faults)).collect();
        }
        Action::While(body) => return repeat(body, state, faults),
        Action::Break => Flow::Break,
        Action::Continue => Flow::Continue,
        Action::Pass => Flow::Return,
        Action::Exit => {
            state.has_exited = true;
            Flow::Return
        }
        action => {
            if let Err(code) = state.perform(action, statement.line) {
                faults.extend((!state.has_exited).then_some((statement.line, code)));
                return Outcomes::new();
            }
            Flow::Next
        }
    };
    state.unless_leaking(faults).map(|state| (flow, state)).into_iter().collect()
}

fn repeat(body: &Block, state: State, faults: &mut Faults) -> Outcomes {
    let (mut outcomes, mut heads) =
        (Outcomes::from([(Flow::Next, state.clone())]), BTreeSet::from([state]));
    for _ in 0..ROUNDS {
        for (flow, state) in
            std::mem::take(&mut heads).into_iter().flat_map(|state| run(body, state, faults))
        {
            if matches!(flow, Flow::Next | Flow::Continue) && heads.len() < 8 {
                heads.insert(state.clone());
            }
            outcomes.insert((if flow == Flow::Return { flow } else { Flow::Next }, state));
        }
    }
    outcomes
}

impl State {
    fn unless_leaking(self, faults: &mut Faults) -> Option<State> {
        let is_lost = |(id, it): &(usize, &Resource)| {
            !it.is_gone && !self.values.values().any(|held| held == id)
        };
        let leaked =
            self.resources.iter().enumerate().filter(is_lost).find_map(|(_, it)| it.allocated);
        faults.extend(leaked.map(|line| (line, "ARIA-014")));
        leaked.is_none().then_some(self)
    }

    fn is_dangling(&self, variable: Variable) -> bool {
        self.values.get(&variable).is_some_and(|&id| self.resources[id].is_gone)
    }

    fn perform(&mut self, action: &Action, line: usize) -> Result<(), &'static str> {
        let is_pointer = |it: Variable| {
            self.values.get(&it).is_some_and(|&id| self.resources[id].allocated.is_some())
        };
        match *action {
            Action::Borrow { host, is_mutable, .. }
                if self.loans.values().any(|it| it.0 == host && (it.1 || is_mutable)) =>
            {
                return Err("ARIA-023");
            }
            Action::Write(host) if self.loans.values().any(|it| it.0 == host) => {
                return Err("ARIA-026");
            }
            Action::Free(it) | Action::Store(it) if is_pointer(it) && self.is_dangling(it) => {
                return Err("ARIA-022");
            }
            Action::Deref(it) if self.is_dangling(it) => return Err("ARIA-032"),
            Action::Borrow { holder: Some(holder), host, is_mutable } => {
                _ = self.loans.insert(holder, (host, is_mutable))
            }
            // After `exit` nothing is really allocated, so there is nothing to leak.
            Action::Allocate(to) if self.has_exited => _ = self.values.remove(&to),
            Action::Allocate(to) | Action::CreateArena(to) => {
                self.values.insert(to, self.resources.len());
                self.resources.push(Resource {
                    allocated: matches!(action, Action::Allocate(_)).then_some(line),
                    is_gone: false,
                });
            }
            Action::Share { to, from } if let Some(&id) = self.values.get(&from) => {
                _ = self.values.insert(to, id)
            }
            Action::Share { to, .. } | Action::Clear(to) => _ = self.values.remove(&to),
            Action::Free(it) | Action::Destroy(it) if let Some(&id) = self.values.get(&it) => {
                self.resources[id].is_gone = true
            }
            _ => {}
        }
        Ok(())
    }
}
