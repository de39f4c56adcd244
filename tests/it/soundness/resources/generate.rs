//! A random function, with random callees that are themselves sound.

use fastrand::Rng;

use super::program::{
    Action, Block, Call, Condition, Outcome, Place, Resource, Source, Statement, VARIABLES,
};

const ARGUMENT: Place = Place::Variable(0);

pub struct Callee {
    pub body: Block,
    /// Its two ways out differ by this outcome alone, so its caller must look.
    outcome: Option<Outcome>,
    gives_resource: bool,
}

pub struct Family {
    pub resource: Resource,
    pub callees: Vec<Callee>,
    pub body: Block,
}

struct Generator {
    random: Rng,
    resource: Resource,
    places: Vec<Place>,
    callees: Vec<Callee>,
}

pub fn family(seed: u64) -> Family {
    let mut random = Rng::with_seed(seed);
    let resource = if seed.is_multiple_of(4) { Resource::Descriptor } else { Resource::Memory };
    let mut places: Vec<Place> = (0..random.usize(1..=VARIABLES)).map(Place::Variable).collect();
    let word = random.usize(..2);
    let cells = [Place::Field(word), Place::OwnWord(word), Place::OuterWord(word), Place::Global];
    places.extend(cells.get(random.usize(..6)));
    let mut generator = Generator { random, resource, places, callees: Vec::new() };
    for _ in 0..generator.random.usize(..3) {
        let callee = generator.callee();
        generator.callees.push(callee);
    }
    // Chance alone would seldom put one resource in two places.
    let shared = [
        Action::Set(ARGUMENT, Source::Acquire),
        Action::Set(generator.place(), Source::Copy(ARGUMENT)),
    ];
    let opening = shared.into_iter().take(generator.random.usize(..3)).map(statement);
    let mut body: Block = opening.chain(generator.block(0, false)).collect();
    body.push(statement(Action::Pass(generator.returned())));
    Family { resource, callees: generator.callees, body }
}

fn statement(action: Action) -> Statement {
    Statement { action, line: 0 }
}

impl Generator {
    fn place(&mut self) -> Place {
        self.places[self.random.usize(..self.places.len())]
    }

    fn returned(&mut self) -> Source {
        if self.random.bool() { Source::Copy(self.place()) } else { Source::Constant(0) }
    }

    fn callee(&mut self) -> Callee {
        let outcome =
            [Outcome::Error, Outcome::Negative, Outcome::Zero].get(self.random.usize(..6)).copied();
        let (last, gives_resource) = match self.random.usize(..4) {
            0 => (vec![Action::Pass(Source::Acquire)], true),
            _ => (vec![Action::Pass(Source::Constant(1))], false),
        };
        let early = match outcome {
            Some(Outcome::Error) => Action::Fail,
            Some(Outcome::Negative) => Action::Pass(Source::Constant(-1)),
            _ => Action::Pass(Source::Constant(0)),
        };
        // A failed acquisition would look like the early way out.
        let outcome = outcome.filter(|it| !gives_resource || *it == Outcome::Error);
        let condition =
            if outcome.is_some() { Condition::Coin } else { Condition::Flag(self.random.bool()) };
        let arm = self.effect().into_iter().chain([early]).map(statement).collect();
        let branch = self.random.bool().then(|| Action::If(condition, arm, Block::new()));
        let body = branch.into_iter().chain(self.effect()).chain(last).map(statement).collect();
        Callee { body, outcome, gives_resource }
    }

    /// What a callee does on one of its ways out.
    fn effect(&mut self) -> Vec<Action> {
        let shared = self
            .places
            .iter()
            .copied()
            .find(|it| matches!(it, Place::OuterWord(_) | Place::Global));
        let inner = self.callees.iter().position(|it| it.outcome.is_none() && !it.gives_resource);
        match (self.random.usize(..8), shared, inner) {
            (0 | 1, ..) => vec![Action::Release(ARGUMENT)],
            (2, ..) => vec![Action::Use(ARGUMENT)],
            (3, Some(cell), _) => vec![Action::Release(cell)],
            (4, Some(cell), _) => {
                vec![Action::Release(cell), Action::Set(cell, Source::Constant(0))]
            }
            (5, _, Some(callee)) => {
                let flag = Some(self.random.bool());
                vec![Action::Call(Call {
                    callee,
                    argument: ARGUMENT,
                    flag,
                    result: None,
                    otherwise: None,
                })]
            }
            _ => Vec::new(),
        }
    }

    fn block(&mut self, depth: usize, in_loop: bool) -> Block {
        let length = self.random.usize(if depth == 0 { 2..7 } else { 0..3 });
        let mut block: Block =
            (0..length).map(|_| statement(self.action(depth, in_loop))).collect();
        block.extend(match self.random.usize(..8) {
            0 if depth > 0 => Some(statement(Action::Fail)),
            1 if depth > 0 => Some(statement(Action::Pass(self.returned()))),
            2 if in_loop => Some(statement(Action::Break)),
            _ => None,
        });
        block
    }

    fn action(&mut self, depth: usize, in_loop: bool) -> Action {
        let (place, can_nest) = (self.place(), depth < 2);
        match self.random.usize(..20) {
            0..3 if can_nest => {
                let flag = Condition::Flag(self.random.bool());
                let condition =
                    [Condition::Coin, flag, Condition::IsEmpty(place)][self.random.usize(..3)];
                Action::If(
                    condition,
                    self.block(depth + 1, in_loop),
                    self.block(depth + 1, in_loop),
                )
            }
            3 if can_nest => Action::While(self.block(depth + 1, true)),
            4 if can_nest && self.resource == Resource::Memory => {
                Action::Resize(place, self.block(depth + 1, in_loop))
            }
            5..8 if can_nest && !self.callees.is_empty() => {
                let callee = self.random.usize(..self.callees.len());
                let Callee { outcome, gives_resource, .. } = self.callees[callee];
                Action::Call(Call {
                    callee,
                    argument: place,
                    flag: [None, Some(true), Some(false)][self.random.usize(..3)],
                    result: gives_resource.then(|| self.place()),
                    otherwise: outcome.map(|it| (it, self.block(depth + 1, in_loop))),
                })
            }
            8 => Action::Defer(place),
            9 => Action::Set(place, Source::Constant(0)),
            10 | 11 => Action::Set(place, Source::Copy(self.place())),
            12 | 13 => Action::Use(place),
            14..17 => Action::Release(place),
            _ => Action::Set(place, Source::Acquire),
        }
    }
}
