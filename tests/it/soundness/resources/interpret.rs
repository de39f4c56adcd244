//! Runs a family's function down every path, with real objects, failures and all.

use std::collections::{BTreeMap, BTreeSet};

use super::generate::Family;
use super::program::{Action, Block, Call, Condition, Outcome, Place, Resource, Source, Statement};

/// How many times a loop is run at most.
const ROUNDS: usize = 3;

pub type Fault = (usize, &'static str);

#[derive(Default)]
pub struct Faults {
    /// Those that are the first to go wrong on some path.
    pub first: BTreeSet<Fault>,
    pub all: BTreeSet<Fault>,
    /// The lines that some path comes to.
    reached: BTreeSet<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Value {
    Number(i8),
    Object(usize),
    Error,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Object {
    /// The line that acquired it, unless it is the caller's.
    acquired: Option<usize>,
    released: Option<usize>,
    /// It stands for a 0 in memory. The checker follows no constants there, so what would be a
    /// fault with an address may be reported, though it need not be.
    is_null: bool,
}

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct State {
    objects: Vec<Object>,
    values: BTreeMap<Place, Value>,
    /// The places that the function has stored in, and whether it has read them since.
    filled: BTreeMap<Place, bool>,
    flag: bool,
    has_faulted: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Flow {
    Next,
    Break,
    /// With the line of the `pass`.
    Return(Value, usize),
}

type Outcomes = BTreeSet<(Flow, State)>;

struct Machine<'a> {
    family: &'a Family,
    faults: Faults,
    /// While a callee runs, the line of its call, which gets the blame.
    call: Option<usize>,
}

const OUTLIVING: [Place; 3] = [Place::OuterWord(0), Place::OuterWord(1), Place::Global];

const OWN: [Place; 4] = [Place::OwnWord(0), Place::OwnWord(1), Place::Field(0), Place::Field(1)];

pub fn faults(family: &Family) -> Faults {
    let mut machine = Machine { family, faults: Faults::default(), call: None };
    for (flag, is_filled) in [(false, false), (false, true), (true, false), (true, true)] {
        let mut state = State { flag, ..State::default() };
        for place in OUTLIVING.into_iter().chain(OWN) {
            let is_object = is_filled && OUTLIVING.contains(&place);
            let object = if is_object { state.add(None) } else { state.add_null() };
            state.values.insert(place, object);
        }
        for (flow, state) in machine.run(&family.body, state) {
            machine.finish(flow, state);
        }
    }
    machine.faults
}

impl Faults {
    /// Whether `block` has no dead code.
    pub fn cover(&self, block: &Block) -> bool {
        block.iter().all(|statement| {
            let inner = match &statement.action {
                Action::If(_, yes, no) => vec![yes, no],
                Action::Resize(_, inner) | Action::While(inner) => vec![inner],
                Action::Call(call) => call.otherwise.iter().map(|it| &it.1).collect(),
                _ => Vec::new(),
            };
            self.reached.contains(&statement.line) && inner.into_iter().all(|it| self.cover(it))
        })
    }
}

impl State {
    fn get(&self, place: Place) -> Value {
        self.values.get(&place).copied().unwrap_or(Value::Number(0))
    }

    fn read(&mut self, place: Place) -> Value {
        self.filled.entry(place).and_modify(|is_read| *is_read = true);
        self.get(place)
    }

    fn add(&mut self, acquired: Option<usize>) -> Value {
        self.objects.push(Object { acquired, released: None, is_null: false });
        Value::Object(self.objects.len() - 1)
    }

    fn add_null(&mut self) -> Value {
        self.objects.push(Object { acquired: None, released: None, is_null: true });
        Value::Object(self.objects.len() - 1)
    }

    fn is_resource(&self, value: Value) -> bool {
        matches!(value, Value::Object(id) if !self.objects[id].is_null)
    }

    fn released_at(&self, value: Value) -> Option<usize> {
        if let Value::Object(id) = value { self.objects[id].released } else { None }
    }
}

impl Machine<'_> {
    fn code(&self, of_memory: &'static str, of_descriptors: &'static str) -> &'static str {
        if self.family.resource == Resource::Memory { of_memory } else { of_descriptors }
    }

    fn note(&mut self, state: &State, fault: Fault) {
        self.faults.all.insert(fault);
        self.faults.first.extend((!state.has_faulted).then_some(fault));
    }

    fn need(&mut self, state: &mut State, value: Value, line: usize) {
        if state.released_at(value).is_some() {
            let fault = (line, self.code("ARIA-022", "NPF-105"));
            state.has_faulted |= !state.is_resource(value);
            self.note(state, fault);
            state.has_faulted = true;
        }
    }

    fn release(&mut self, state: &mut State, value: Value, line: usize) {
        self.need(state, value, line);
        if let Value::Object(id) = value {
            state.objects[id].released = Some(line);
            self.faults.all.extend(state.has_faulted.then_some((line, "NPF-106")));
        }
    }

    fn set(&mut self, state: &mut State, place: Place, value: Value, line: usize) {
        if !matches!(place, Place::Variable(_)) && self.family.resource == Resource::Memory {
            self.need(state, value, line);
        }
        let value = match (place, value) {
            (_, Value::Object(_)) => value,
            (Place::Variable(_), _) => Value::Number(0),
            _ => state.add_null(),
        };
        state.values.insert(place, value);
        state.filled.insert(place, false);
    }

    fn finish(&mut self, flow: Flow, mut state: State) {
        let Flow::Return(result, line) = flow else { panic!("every function ends in `pass`") };
        let is_memory = self.family.resource == Resource::Memory;
        if is_memory {
            self.need(&mut state, result, line);
        }
        for (&place, &is_read) in state.filled.iter().filter(|it| OUTLIVING.contains(it.0)) {
            let value = state.get(place);
            match state.released_at(value).filter(|_| is_memory).map(|it| (it, "NPF-106")) {
                // To free what is taken from a record is to clear it.
                Some(fault) if is_read || !state.is_resource(value) => {
                    _ = self.faults.all.insert(fault)
                }
                Some(fault) => self.note(&state, fault),
                None => {}
            }
        }
        for (id, object) in state.objects.iter().enumerate().filter(|(_, it)| it.released.is_none())
        {
            let is_kept = OUTLIVING.map(|it| state.get(it)).contains(&Value::Object(id))
                || result == Value::Object(id);
            if let Some(line) = object.acquired.filter(|_| !is_kept) {
                self.note(&state, (line, self.code("ARIA-014", "NPF-104")));
            }
        }
    }

    /// Runs the rest of a block. What its first statement defers is done last.
    fn run(&mut self, block: &[Statement], state: State) -> Outcomes {
        let Some((first, rest)) = block.split_first() else { return [(Flow::Next, state)].into() };
        let mut outcomes = Outcomes::new();
        for (flow, state) in self.step(first, state) {
            let ends =
                if flow == Flow::Next { self.run(rest, state) } else { [(flow, state)].into() };
            for (flow, mut state) in ends {
                if let Action::Defer(place) = first.action {
                    let value = state.read(place);
                    self.release(&mut state, value, first.line);
                }
                outcomes.insert((flow, state));
            }
        }
        outcomes
    }

    fn evaluate(&self, source: Source, mut state: State, line: usize) -> Vec<(Value, State)> {
        match source {
            Source::Constant(number) => vec![(Value::Number(number), state)],
            Source::Copy(place) => vec![(state.read(place), state)],
            Source::Acquire => {
                let mut acquired = state.clone();
                vec![(Value::Number(0), state), (acquired.add(Some(line)), acquired)]
            }
        }
    }

    fn step(&mut self, statement: &Statement, mut state: State) -> Outcomes {
        let line = self.call.unwrap_or(statement.line);
        self.faults.reached.insert(line);
        match &statement.action {
            Action::Set(place, source) => {
                let values = self.evaluate(*source, state, line).into_iter();
                let set = |(value, mut state): (Value, State)| {
                    self.set(&mut state, *place, value, line);
                    (Flow::Next, state)
                };
                return values.map(set).collect();
            }
            Action::Pass(source) => {
                let values = self.evaluate(*source, state, line).into_iter();
                return values.map(|(value, state)| (Flow::Return(value, line), state)).collect();
            }
            Action::Resize(place, otherwise) => {
                let (old, mut failed) = (state.read(*place), state.clone());
                self.need(&mut failed, old, line);
                self.release(&mut state, old, line);
                let new = state.add(Some(line));
                self.set(&mut state, *place, new, line);
                return self
                    .run(otherwise, failed)
                    .into_iter()
                    .chain([(Flow::Next, state)])
                    .collect();
            }
            Action::If(condition, yes, no) => {
                let truth = match *condition {
                    Condition::Coin => None,
                    Condition::Flag(truth) => Some(state.flag == truth),
                    Condition::IsEmpty(place) => Some(!state.is_resource(state.get(place))),
                };
                let arms = [(true, yes), (false, no)].into_iter().filter(|it| truth != Some(!it.0));
                let mut outcomes: Outcomes =
                    arms.flat_map(|(_, arm)| self.run(arm, state.clone())).collect();
                if let Condition::IsEmpty(place) = *condition
                    && let (Some(true), Value::Object(_)) = (truth, state.get(place))
                {
                    outcomes.extend(self.run(no, State { has_faulted: true, ..state }));
                }
                return outcomes;
            }
            Action::Call(call) => return self.invoke(call, state, line),
            Action::While(body) => return self.repeat(body, state),
            Action::Break => return [(Flow::Break, state)].into(),
            Action::Fail => return [(Flow::Return(Value::Error, line), state)].into(),
            Action::Use(place) | Action::Release(place) => {
                let act = if matches!(statement.action, Action::Use(_)) {
                    Self::need
                } else {
                    Self::release
                };
                let value = state.read(*place);
                act(self, &mut state, value, line);
            }
            Action::Defer(_) => {}
        }
        [(Flow::Next, state)].into()
    }

    fn invoke(&mut self, call: &Call, mut state: State, line: usize) -> Outcomes {
        state.read(call.argument);
        let mut inside = State { flag: call.flag.unwrap_or(state.flag), ..state.clone() };
        inside.values.insert(Place::Variable(0), state.get(call.argument));
        let outer_call = self.call.replace(line);
        let ends = self.run(&self.family.callees[call.callee].body, inside);
        self.call = outer_call;
        let mut outcomes = Outcomes::new();
        for (flow, mut after) in ends {
            let Flow::Return(result, _) = flow else { panic!("every function ends in `pass`") };
            after.values.insert(Place::Variable(0), state.get(Place::Variable(0)));
            after.flag = state.flag;
            match (&call.otherwise, result) {
                (Some((Outcome::Error, otherwise)), Value::Error)
                | (Some((Outcome::Negative, otherwise)), Value::Number(..0))
                | (Some((Outcome::Zero, otherwise)), Value::Number(0)) => {
                    outcomes.extend(self.run(otherwise, after))
                }
                _ => {
                    let result =
                        if matches!(result, Value::Object(_)) { result } else { Value::Number(0) };
                    call.result.into_iter().for_each(|it| self.set(&mut after, it, result, line));
                    outcomes.insert((Flow::Next, after));
                }
            }
        }
        outcomes
    }

    fn repeat(&mut self, body: &Block, state: State) -> Outcomes {
        let (mut outcomes, mut heads) =
            (Outcomes::from([(Flow::Next, state.clone())]), vec![state]);
        for _ in 0..ROUNDS {
            for head in std::mem::take(&mut heads) {
                for (flow, state) in self.run(body, head) {
                    let is_new = outcomes.insert((
                        if flow == Flow::Break { Flow::Next } else { flow },
                        state.clone(),
                    ));
                    heads.extend(
                        (flow == Flow::Next && is_new && heads.len() < 24).then_some(state),
                    );
                }
            }
        }
        outcomes
    }
}
