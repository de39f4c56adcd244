//! What each cell stands for.
//!
//! The top four bits of a cell give its kind, and the rest number it across the run. So a `symbol`
//! column can hold a point or a loan as well as a string, and every kind of id is dense.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::globals::Globals;
use crate::cfg::{Body, BodyId, Callee, LoanId, PlaceId, PointId, StepId, VariableId};
use crate::datalog::{Cell, Interner, number_of};
use crate::modules::{FunctionId, ModuleId, Workspace};
use crate::syntax::Span;
use crate::syntax::ast::Name;

const INDEX_BITS: u32 = 28;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Word,
    Point,
    Variable,
    Origin,
    Place,
    Loan,
    Function,
    Module,
    Import,
    Declaration,
}

impl Kind {
    /// Each kind with the name of its type in `facts/schema.dl`.
    pub const ALL: [(Kind, &str); 10] = [
        (Kind::Word, "symbol"),
        (Kind::Point, "Point"),
        (Kind::Variable, "Variable"),
        (Kind::Origin, "Origin"),
        (Kind::Place, "Place"),
        (Kind::Loan, "Loan"),
        (Kind::Function, "Function"),
        (Kind::Module, "Module"),
        (Kind::Import, "Import"),
        (Kind::Declaration, "Declaration"),
    ];

    pub fn cell(self, index: usize) -> Cell {
        (self as Cell) << INDEX_BITS | index as Cell
    }

    pub fn split(cell: Cell) -> (Kind, usize) {
        (Kind::ALL[(cell >> INDEX_BITS) as usize].0, (cell & ((1 << INDEX_BITS) - 1)) as usize)
    }
}

/// Something that belongs to one body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Local<Id> {
    pub body: BodyId,
    pub id: Id,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum FunctionRef {
    Declared(FunctionId),
    /// A closure, or a file's top-level statements.
    Anonymous(BodyId),
    Unresolved(Name),
    /// Stands for every callee that is a value.
    Indirect,
}

impl FunctionRef {
    pub fn of(callee: &Callee) -> FunctionRef {
        match callee {
            Callee::Known(target) => FunctionRef::Declared(target.function),
            Callee::Dynamic(method) => FunctionRef::Declared(*method),
            Callee::Unresolved(name) => FunctionRef::Unresolved(name.clone()),
            Callee::Indirect => FunctionRef::Indirect,
        }
    }
}

/// A stretch of a module that names something.
#[derive(Clone, Debug)]
pub(crate) struct Mention {
    pub module: ModuleId,
    pub span: Span,
    pub name: Name,
}

pub(crate) enum Entity<'a> {
    Word(&'a str),
    Point(Local<PointId>),
    Variable(Local<VariableId>),
    /// A variable has at most one origin, so they share their numbers.
    Origin(Local<VariableId>),
    Place(Local<PlaceId>),
    Loan(Local<LoanId>),
    Function(FunctionRef),
    Module(ModuleId),
    Import(&'a Mention),
    Declaration(&'a Mention),
}

/// The run-wide numbers of a body's first point, variable, place, loan and step.
#[derive(Clone, Copy, Default)]
pub(super) struct Bases {
    pub point: usize,
    pub variable: usize,
    pub place: usize,
    pub loan: usize,
    pub step: usize,
}

impl Bases {
    /// One for each body, and then one for the totals.
    pub fn of(bodies: &[Body], globals: &Globals) -> Vec<Bases> {
        let mut bases = vec![Bases { step: globals.names.len() + 1, ..Bases::default() }];
        for body in bodies {
            let last = bases[bases.len() - 1];
            bases.push(Bases {
                point: last.point + body.graph.node_count(),
                variable: last.variable + body.variables.len(),
                place: last.place + body.places.count(),
                loan: last.loan + body.loans.len(),
                step: last.step + body.values.steps.len(),
            });
        }
        bases
    }
}

/// The program, with a cell for each thing in it.
pub(crate) struct Catalog {
    pub workspace: Workspace,
    pub bodies: Vec<Body>,
    /// Each impl method that is checked, with its declaration in the trait.
    pub(super) implementations: Vec<(FunctionId, FunctionId)>,
    /// One entry for each body, and then one for the totals.
    pub(super) bases: Vec<Bases>,
    pub(super) globals: Globals,
    pub(super) symbols: Symbols,
    pub(super) names: OnceLock<super::names::Names>,
}

/// What gets its cell only when a row first mentions it.
#[derive(Default)]
pub(super) struct Symbols {
    pub words: Interner,
    pub other_functions: Vec<FunctionRef>,
    other_function_indices: FxHashMap<FunctionRef, usize>,
    pub imports: Vec<Mention>,
    pub declarations: Vec<Mention>,
}

impl Symbols {
    /// Adds the words and functions of `other`, and returns the way from its cells to these.
    pub fn absorb(&mut self, other: &Symbols, declared: usize) -> impl Fn(Cell) -> Cell + use<> {
        let words: Vec<Cell> = other.words.texts().map(|it| self.words.intern(it)).collect();
        let functions: Vec<Cell> =
            other.other_functions.iter().map(|it| self.function(it.clone(), declared)).collect();
        let first_function = Kind::Function.cell(declared);
        move |cell| {
            let function = || functions.get(cell.wrapping_sub(first_function) as usize);
            words.get(cell as usize).or_else(function).copied().unwrap_or(cell)
        }
    }

    /// Declared functions come first, so the others are numbered from `declared` on.
    pub fn function(&mut self, function: FunctionRef, declared: usize) -> Cell {
        Kind::Function.cell(match function {
            FunctionRef::Declared(id) => id.index(),
            other => *self.other_function_indices.entry(other).or_insert_with_key(|other| {
                self.other_functions.push(other.clone());
                declared + self.other_functions.len() - 1
            }),
        })
    }
}

impl Catalog {
    pub fn new(
        workspace: Workspace,
        bodies: Vec<Body>,
        implementations: Vec<(FunctionId, FunctionId)>,
    ) -> Catalog {
        let globals = Globals::of(&bodies);
        let bases = Bases::of(&bodies, &globals);
        Catalog {
            workspace,
            bodies,
            implementations,
            bases,
            globals,
            symbols: Symbols::default(),
            names: OnceLock::new(),
        }
    }

    pub fn entity(&self, cell: Cell) -> Entity<'_> {
        let (kind, index) = Kind::split(cell);
        let local = |base: fn(&Bases) -> usize| {
            let body = self.bases.partition_point(|bases| base(bases) <= index) - 1;
            (BodyId::new(body), index - base(&self.bases[body]))
        };
        fn typed<Id>((body, index): (BodyId, usize), new: fn(usize) -> Id) -> Local<Id> {
            Local { body, id: new(index) }
        }
        match kind {
            Kind::Word => Entity::Word(self.symbols.words.resolve(cell)),
            Kind::Point => Entity::Point(typed(local(|it| it.point), PointId::new)),
            Kind::Variable => Entity::Variable(typed(local(|it| it.variable), VariableId::new)),
            Kind::Origin => Entity::Origin(typed(local(|it| it.variable), VariableId::new)),
            Kind::Place => Entity::Place(typed(local(|it| it.place), PlaceId::new)),
            Kind::Loan => Entity::Loan(typed(local(|it| it.loan), LoanId::new)),
            Kind::Function => {
                Entity::Function(match index.checked_sub(self.workspace.function_count()) {
                    Some(other) => self.symbols.other_functions[other].clone(),
                    None => FunctionRef::Declared(FunctionId::new(index)),
                })
            }
            Kind::Module => Entity::Module(ModuleId::new(index)),
            Kind::Import => Entity::Import(&self.symbols.imports[index]),
            Kind::Declaration => Entity::Declaration(&self.symbols.declarations[index]),
        }
    }

    /// How many cells of a kind there are. Words are not counted, as they are never listed.
    pub(super) fn count(&self, kind: Kind) -> usize {
        let total = self.bases[self.bodies.len()];
        match kind {
            Kind::Word => 0,
            Kind::Point => total.point,
            Kind::Variable | Kind::Origin => total.variable,
            Kind::Place => total.place,
            Kind::Loan => total.loan,
            Kind::Function => self.workspace.function_count() + self.symbols.other_functions.len(),
            Kind::Module => self.workspace.modules.len(),
            Kind::Import => self.symbols.imports.len(),
            Kind::Declaration => self.symbols.declarations.len(),
        }
    }

    pub fn step_count(&self) -> usize {
        self.bases.last().map_or(0, |totals| totals.step)
    }

    /// The step that a number in a `Step` column stands for, unless that is a global.
    pub fn step(&self, cell: Cell) -> Option<Local<StepId>> {
        let number = usize::try_from(number_of(cell)).ok()?;
        let body = self.bases.partition_point(|it| it.step <= number).checked_sub(1)?;
        let id = StepId::new(number - self.bases[body].step);
        (body < self.bodies.len()).then_some(Local { body: BodyId::new(body), id })
    }

    /// The name of the global whose address a value is.
    pub fn global(&self, cell: Cell) -> Option<&str> {
        let position = usize::try_from(number_of(cell)).ok()?.checked_sub(1)?;
        self.globals.names.get(position).map(Name::as_str)
    }

    pub fn point_cell(&self, point: Local<PointId>) -> Cell {
        Kind::Point.cell(self.bases[point.body.index()].point + point.id.index())
    }

    pub fn variable_cell(&self, variable: Local<VariableId>) -> Cell {
        Kind::Variable.cell(self.bases[variable.body.index()].variable + variable.id.index())
    }

    pub fn loan_cell(&self, loan: Local<LoanId>) -> Cell {
        Kind::Loan.cell(self.bases[loan.body.index()].loan + loan.id.index())
    }

    pub fn function_cell(&self, function: FunctionId) -> Cell {
        Kind::Function.cell(function.index())
    }

    /// The body that a cell belongs to, if it belongs to one.
    pub fn body_of(&self, cell: Cell) -> Option<BodyId> {
        match self.entity(cell) {
            Entity::Point(it) => Some(it.body),
            Entity::Variable(it) | Entity::Origin(it) => Some(it.body),
            Entity::Place(it) => Some(it.body),
            Entity::Loan(it) => Some(it.body),
            Entity::Function(FunctionRef::Anonymous(body)) => Some(body),
            _ => None,
        }
    }

    /// Where the user wrote what a cell stands for.
    pub fn site(&self, cell: Cell) -> Option<(ModuleId, Span)> {
        let within = |body: BodyId, span: &dyn Fn(&Body) -> Span| {
            Some((self.bodies[body].module, span(&self.bodies[body])))
        };
        match self.entity(cell) {
            Entity::Point(it) => within(it.body, &|body| body.graph[it.id].span),
            Entity::Variable(it) | Entity::Origin(it) => {
                within(it.body, &|body| body.variables[it.id].span)
            }
            Entity::Place(it) => within(it.body, &|body| body.variable_of(it.id).span),
            Entity::Loan(it) => within(it.body, &|body| body.loans[it.id].span),
            Entity::Function(FunctionRef::Anonymous(body)) => within(body, &|body| body.span),
            Entity::Function(FunctionRef::Declared(id)) => {
                Some((self.workspace.module_of(id), self.workspace.function(id).name.span))
            }
            Entity::Import(it) | Entity::Declaration(it) => Some((it.module, it.span)),
            Entity::Word(_) | Entity::Function(_) | Entity::Module(_) => None,
        }
    }
}
