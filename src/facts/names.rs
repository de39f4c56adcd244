//! A readable name for each cell, unique within the run.
//!
//! | Type | Name |
//! | --- | --- |
//! | Function | `main`, `Stack.push`, or with a namesake in the run `util.npk:3:helper` |
//! | Point | `main:4:5#7`, which is line 4, column 5, and point 7 of `main` |
//! | Variable, place | `main::p`, `main::p.a`, or with a namesake in the function `main::p#3` |
//! | Origin | `main::'r` |
//! | Loan | `main::L0($$m p.a):4` |

use std::borrow::Cow;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::catalog::{Catalog, Entity, FunctionRef, Kind, Local};
use crate::cfg::{Body, BodyId, LoanId, LoanRole, VariableId};
use crate::datalog::{Cell, Vocabulary};
use crate::modules::ModuleId;
use crate::syntax::Span;
use crate::syntax::ast::Name;
use crate::text::Position;

/// The names that take a look at the whole run to choose. They are made when first needed.
pub(super) struct Names {
    functions: Vec<String>,
    bodies: Vec<String>,
    variables: Vec<Vec<Name>>,
    /// For each kind, the way back from a name.
    cells: [OnceLock<FxHashMap<String, Cell>>; Kind::ALL.len()],
}

impl Vocabulary for Catalog {
    /// A name that nothing has becomes a plain word, which matches no row of such a column.
    fn cell(&mut self, type_name: &str, text: &str) -> Cell {
        self.find(type_name, text).unwrap_or_else(|| self.symbols.words.intern(text))
    }

    fn find(&self, type_name: &str, text: &str) -> Option<Cell> {
        let kind = match Kind::ALL.into_iter().find(|(_, name)| *name == type_name) {
            Some((Kind::Word, _)) => return self.symbols.words.find(type_name, text),
            other => other?.0,
        };
        let cells = self.names().cells[kind as usize].get_or_init(|| {
            let cells = (0..self.count(kind)).rev().map(|index| kind.cell(index));
            cells.map(|cell| (self.text(cell).into_owned(), cell)).collect()
        });
        cells.get(text).copied()
    }

    fn text(&self, cell: Cell) -> Cow<'_, str> {
        let variable =
            |it: Local<VariableId>| &self.names().variables[it.body.index()][it.id.index()];
        Cow::Owned(match self.entity(cell) {
            Entity::Word(text) => return text.into(),
            Entity::Module(id) => return self.workspace.modules[id].name().into(),
            Entity::Function(_) => {
                return self.names().functions[Kind::split(cell).1].as_str().into();
            }
            Entity::Point(Local { body, id }) => {
                let data = &self.bodies[body];
                let Position { line, column } = self.position(data.module, data.graph[id].span);
                format!("{}:{line}:{column}#{}", self.body_name(body), id.index())
            }
            Entity::Variable(it) => format!("{}::{}", self.body_name(it.body), variable(it)),
            Entity::Origin(it) => format!("{}::'{}", self.body_name(it.body), variable(it)),
            Entity::Place(Local { body, id }) => {
                let places = &self.bodies[body].places;
                let root = variable(Local { body, id: places[id].variable });
                format!("{}::{}", self.body_name(body), places.text(id, root))
            }
            Entity::Loan(it) => {
                let body = &self.bodies[it.body];
                let line = self.position(body.module, body.loans[it.id].span).line;
                format!(
                    "{}::L{}({}):{line}",
                    self.body_name(it.body),
                    it.id.index(),
                    body.loan_text(it.id)
                )
            }
            Entity::Import(it) | Entity::Declaration(it) => {
                let Position { line, column } = self.position(it.module, it.span);
                format!("{}:{line}:{column}({})", self.workspace.modules[it.module].name(), it.name)
            }
        })
    }
}

impl Body {
    /// `$$m p.a`, `#x`, or for a parameter's loan `$$i argument for p`.
    pub fn loan_text(&self, id: LoanId) -> String {
        let loan = &self.loans[id];
        match loan.place {
            Some(place) if loan.role == LoanRole::Pin => format!("#{}", self.place_text(place)),
            Some(place) => format!("{} {}", loan.mode.text(), self.place_text(place)),
            None => {
                format!("{} argument for {}", loan.mode.text(), self.variables[loan.holder].name())
            }
        }
    }
}

impl Catalog {
    pub fn position(&self, module: ModuleId, span: Span) -> Position {
        let (file, range) = self.workspace.modules[module].sources.locate(span);
        file.position(range.start)
    }

    pub fn body_name(&self, body: BodyId) -> &str {
        &self.names().bodies[body.index()]
    }

    /// The name as the program has it, which need not be unique.
    pub fn written_name(&self, function: &FunctionRef) -> Name {
        match function {
            FunctionRef::Declared(id) => self.workspace.function(*id).display_name(),
            FunctionRef::Anonymous(body) => self.bodies[*body].name.clone(),
            FunctionRef::Unresolved(name) => name.clone(),
            FunctionRef::Indirect => "<function value>".into(),
        }
    }

    fn names(&self) -> &Names {
        self.names.get_or_init(|| {
            let cells = || (0..self.count(Kind::Function)).map(|index| Kind::Function.cell(index));
            let function = |cell: Cell| match self.entity(cell) {
                Entity::Function(function) => function,
                _ => FunctionRef::Indirect,
            };
            let written: Vec<Name> =
                cells().map(|cell| self.written_name(&function(cell))).collect();
            let located =
                distinguish(written, |index, name| match self.site(Kind::Function.cell(index)) {
                    Some((module, span)) => {
                        let line = self.position(module, span).line;
                        format!("{}:{line}:{name}", self.workspace.modules[module].name())
                    }
                    None => name.to_owned(),
                });
            let functions =
                distinguish(located, numbered).into_iter().map(String::from).collect::<Vec<_>>();
            let mut bodies: Vec<String> = (self.bodies.iter())
                .map(|body| {
                    body.function.map(|id| functions[id.index()].clone()).unwrap_or_default()
                })
                .collect();
            for (cell, name) in cells().zip(&functions) {
                if let FunctionRef::Anonymous(body) = function(cell) {
                    bodies[body.index()].clone_from(name);
                }
            }
            let variables = |body: &Body| {
                distinguish(body.variables.iter().map(|it| it.name().into()).collect(), numbered)
            };
            let variables = self.bodies.iter().map(variables).collect();
            Names { functions, bodies, variables, cells: Default::default() }
        })
    }
}

fn numbered(index: usize, name: &str) -> String {
    format!("{name}#{index}")
}

/// Rewrites each name that occurs more than once.
fn distinguish(names: Vec<Name>, rewrite: impl Fn(usize, &str) -> String) -> Vec<Name> {
    let mut counts: FxHashMap<&Name, usize> = FxHashMap::default();
    names.iter().for_each(|name| *counts.entry(name).or_default() += 1);
    let unique = |(index, name): (usize, &Name)| {
        if counts[name] > 1 { rewrite(index, name).into() } else { name.clone() }
    };
    names.iter().enumerate().map(unique).collect()
}
