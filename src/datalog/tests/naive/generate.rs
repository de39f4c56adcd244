//! Random programs with every form of the language, as trees and as text.
//!
//! Relations come in pairs that may recurse. They negate and aggregate only earlier pairs.

use std::fmt::{self, Display, Formatter};
use std::ops::Range;

use fastrand::Rng;

pub(super) const RELATIONS: usize = 6;

/// Every cell is in this range, since a head takes `band 3` of what it computes.
pub(super) const DOMAIN: Range<i32> = 0..4;

const NAMES: [&str; 5] = ["x", "y", "z", "a", "b"];
const BINARY: [&str; 10] = ["+", "-", "*", "/", "%", "band", "bor", "bxor", "min", "max"];
const UNARY: [&str; 6] = [
    "-(#)",
    "bnot (#)",
    "lnot (#)",
    "to_number(to_string(#))",
    "strlen(cat(to_string(#), \"\\t\"))",
    "strlen(substr(to_string(#), 1, 99))",
];

pub(super) enum Term {
    Number(i32),
    Variable(usize),
    /// Its text has `#` for the operand.
    Unary(&'static str, Box<Term>),
    Binary(&'static str, Box<[Term; 2]>),
    /// It has `own` variables of its own.
    Aggregate {
        fold: &'static str,
        own: usize,
        value: Box<Term>,
        body: Vec<Formula>,
    },
}

pub(super) struct Atom {
    pub relation: usize,
    /// `None` for `_`.
    pub terms: Vec<Option<Term>>,
}

pub(super) enum Formula {
    Atom(Atom),
    Compare(&'static str, [Term; 2]),
    Not(Box<Formula>),
    /// Joined by `", "` or by `"; "`.
    Group(&'static str, Vec<Formula>),
}

pub(super) struct Rule {
    pub heads: Vec<Atom>,
    pub body: Vec<Formula>,
}

pub(super) fn program(random: &mut Rng) -> (String, Vec<Rule>) {
    let arities: Vec<usize> = (0..RELATIONS).map(|_| random.usize(0..4)).collect();
    let mut text = ".type Small <: number\n.type Alias = Small\n".to_owned();
    let mut rules = Vec::new();
    for (relation, &arity) in arities.iter().enumerate() {
        let columns = (0..arity).map(|it| format!("c{it}: {}", ["Small", "Alias"][it % 2]));
        text += &format!(".decl r{relation}({})\n", joined(columns, ", "));
        let mut generator = Generator { random, arities: &arities, relation, bound: Vec::new() };
        for _ in 0..generator.random.usize(0..7) {
            let fact = generator.atom(relation, |it| Some(it.simple()));
            rules.push(Rule { heads: vec![fact], body: Vec::new() });
        }
        (0..generator.random.usize(0..4)).for_each(|_| rules.push(generator.rule()));
    }
    for Rule { heads, body } in &rules {
        let neck = if body.is_empty() { "" } else { " :- " };
        text += &format!("{}{neck}{}.\n", joined(heads, ", "), joined(body, ", "));
    }
    (text, rules)
}

struct Generator<'a> {
    random: &'a mut Rng,
    arities: &'a [usize],
    relation: usize,
    bound: Vec<usize>,
}

impl Generator<'_> {
    fn one_in(&mut self, odds: u8) -> bool {
        self.random.u8(..odds) == 0
    }

    fn earlier(&mut self) -> Option<usize> {
        self.random.choice(0..self.relation & !1)
    }

    fn rule(&mut self) -> Rule {
        self.bound.clear();
        let mut body = Vec::new();
        for _ in 0..self.random.usize(1..4) {
            let read = self.random.usize(..=self.relation | 1);
            body.push(Formula::Atom(self.atom(read, |it| match it.random.usize(..6) {
                variable @ 0..3 => Some(it.bind(variable)),
                3 => Some(it.term(1)),
                _ => None,
            })));
        }
        if !self.bound.contains(&2) && self.one_in(2) {
            let value = self.small();
            body.push(Formula::Compare("=", [self.bind(2), value]));
        }
        (0..self.random.usize(0..3)).for_each(|_| body.push(self.formula(2)));
        self.random.shuffle(&mut body);
        let relations =
            [self.relation, self.relation ^ 1].into_iter().take(1 + usize::from(self.one_in(4)));
        Rule { heads: relations.map(|it| self.atom(it, |it| Some(it.small()))).collect(), body }
    }

    fn bind(&mut self, variable: usize) -> Term {
        self.bound.push(variable);
        Term::Variable(variable)
    }

    fn atom(&mut self, relation: usize, term: impl Fn(&mut Self) -> Option<Term>) -> Atom {
        Atom { relation, terms: (0..self.arities[relation]).map(|_| term(self)).collect() }
    }

    fn formula(&mut self, depth: usize) -> Formula {
        match (self.random.u8(..8), self.earlier()) {
            (0 | 1, _) if depth > 0 => {
                let joint = if self.one_in(3) { ", " } else { "; " };
                Formula::Group(joint, vec![self.formula(depth - 1), self.formula(depth - 1)])
            }
            (2 | 3, _) if depth > 0 => Formula::Not(Box::new(self.formula(depth - 1))),
            (4 | 5, Some(read)) => {
                Formula::Atom(self.atom(read, |it| (!it.one_in(3)).then(|| it.term(1))))
            }
            _ => self.comparison(2),
        }
    }

    fn comparison(&mut self, depth: usize) -> Formula {
        let operator = self.random.choice(["=", "!=", "<", "<=", ">", ">="]).unwrap();
        Formula::Compare(operator, [self.term(depth), self.term(depth)])
    }

    fn simple(&mut self) -> Term {
        let variable = self.random.choice(&self.bound).copied().filter(|_| !self.one_in(4));
        variable.map_or_else(|| Term::Number(self.random.i32(DOMAIN)), Term::Variable)
    }

    fn small(&mut self) -> Term {
        if self.one_in(2) {
            self.simple()
        } else {
            Term::Binary("band", Box::new([self.term(2), Term::Number(3)]))
        }
    }

    fn term(&mut self, depth: usize) -> Term {
        match (if depth == 0 { u8::MAX } else { self.random.u8(..8) }, self.earlier()) {
            (0, _) => {
                Term::Unary(self.random.choice(UNARY).unwrap(), Box::new(self.term(depth - 1)))
            }
            (1 | 2, _) => {
                let sides = Box::new([self.term(depth - 1), self.term(depth - 1)]);
                Term::Binary(self.random.choice(BINARY).unwrap(), sides)
            }
            (3 | 4, Some(read)) if depth > 1 => self.aggregate(read),
            _ => self.simple(),
        }
    }

    fn aggregate(&mut self, read: usize) -> Term {
        let outer = self.bound.len();
        let argument = |it: &mut Self| {
            let next = 3 + it.bound.len() - outer;
            Some(if next < NAMES.len() && !it.one_in(3) { it.bind(next) } else { it.simple() })
        };
        let mut body = vec![Formula::Atom(self.atom(read, argument))];
        match (self.random.u8(..4), self.earlier()) {
            (0, Some(other)) => body.push(Formula::Atom(self.atom(other, argument))),
            (1, Some(other)) => {
                body.push(Formula::Not(Box::new(Formula::Atom(
                    self.atom(other, |it| Some(it.simple())),
                ))));
            }
            (2, _) => body.push(self.comparison(1)),
            _ => {}
        }
        // A value is made of the aggregate's own variables alone.
        let own = self.bound.split_off(outer);
        let (fold, count) =
            (self.random.choice(["count", "sum", "min", "max"]).unwrap(), own.len());
        let outer = std::mem::replace(&mut self.bound, own);
        let value = Box::new(if fold == "count" { Term::Number(1) } else { self.term(1) });
        self.bound = outer;
        Term::Aggregate { fold, own: count, value, body }
    }
}

fn joined(items: impl IntoIterator<Item = impl Display>, joint: &str) -> String {
    items.into_iter().map(|it| it.to_string()).collect::<Vec<_>>().join(joint)
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Term::Number(number) => write!(f, "{number}"),
            Term::Variable(variable) => f.write_str(NAMES[*variable]),
            Term::Unary(form, operand) => {
                write!(f, "({})", form.replace('#', &operand.to_string()))
            }
            Term::Binary(name @ ("min" | "max"), sides) => {
                write!(f, "{name}({}, {})", sides[0], sides[1])
            }
            Term::Binary(operator, sides) => write!(f, "({} {operator} {})", sides[0], sides[1]),
            Term::Aggregate { fold: "count", body, .. } => {
                write!(f, "(count : {{ {} }})", joined(body, ", "))
            }
            Term::Aggregate { fold, value, body, .. } => {
                write!(f, "({fold} ({value}) : {{ {} }})", joined(body, ", "))
            }
        }
    }
}

impl Display for Atom {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let terms = self.terms.iter().map(|it| it.as_ref().map_or("_".to_owned(), Term::to_string));
        write!(f, "r{}({})", self.relation, joined(terms, ", "))
    }
}

impl Display for Formula {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Formula::Atom(atom) => atom.fmt(f),
            Formula::Compare(operator, [left, right]) => write!(f, "{left} {operator} {right}"),
            Formula::Not(inner) => write!(f, "!({inner})"),
            Formula::Group(joint, parts) => write!(f, "({})", joined(parts, joint)),
        }
    }
}
