//! Functions that keep memory or descriptors in integers, and their text.

use std::fmt::Write;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Resource {
    Memory,
    Descriptor,
}

/// What can hold a resource.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    Variable(usize),
    /// A field of a local struct.
    Field(usize),
    /// A word of a record that the function allocates first and frees last.
    OwnWord(usize),
    /// A word of the caller's record.
    OuterWord(usize),
    Global,
}

#[derive(Clone, Copy)]
pub enum Source {
    Constant(i8),
    Copy(Place),
    Acquire,
}

#[derive(Clone, Copy)]
pub enum Condition {
    /// Either way, each time.
    Coin,
    /// The parameter `flag` has this value.
    Flag(bool),
    IsEmpty(Place),
}

/// How a caller tells that a call went wrong.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Error,
    Negative,
    Zero,
}

pub struct Call {
    pub callee: usize,
    pub argument: Place,
    /// A constant, or else the caller's own flag.
    pub flag: Option<bool>,
    pub result: Option<Place>,
    pub otherwise: Option<(Outcome, Block)>,
}

pub enum Action {
    Set(Place, Source),
    /// Resizes into the same place, or runs the block if that fails.
    Resize(Place, Block),
    Use(Place),
    Release(Place),
    Call(Call),
    If(Condition, Block, Block),
    While(Block),
    Defer(Place),
    Break,
    Pass(Source),
    Fail,
}

pub struct Statement {
    pub action: Action,
    /// Set when it is written.
    pub line: usize,
}

pub type Block = Vec<Statement>;

pub const VARIABLES: usize = 3;

pub const HEADER: &str = "struct:Pair = { int64:f0; int64:f1; };
int64:global = 0i64;
func:get = int64(int64:record) { pass npk_mem_read_int64(record, 8i64); };
func:set = NIL(int64:record, int64:word) { (record => int64->)[1] = word; };
";

pub struct Writer<'a> {
    pub text: &'a mut String,
    pub lines: &'a mut usize,
    pub resource: Resource,
    pub family: u64,
}

impl Writer<'_> {
    pub fn line(&mut self, text: &str) {
        writeln!(self.text, "{text}").unwrap();
        *self.lines += 1;
    }

    /// A callee has its argument in the first variable, and no record of its own.
    pub fn function(&mut self, callee: Option<usize>, body: &mut Block) {
        let family = self.family;
        self.line(&match callee {
            Some(index) => format!("func:g{family}_{index} = int64(int64:outer, bool:flag, int64:v0) {{"),
            None => format!(
                "func:f{family} = int64(int64:outer, bool:flag) {{ int64:v0 = 0; int64:v1 = 0; int64:v2 = 0; \
                 Pair:pair = Pair{{f0: 0, f1: 0}}; int64:own = npk_core_alloc(16); defer {{ npk_core_dalloc(own); }}"
            ),
        });
        self.block(body, "};");
    }

    fn block(&mut self, block: &mut Block, closer: &str) {
        block.iter_mut().for_each(|it| self.statement(it));
        self.line(closer);
    }

    fn statement(&mut self, statement: &mut Statement) {
        statement.line = *self.lines + 1;
        let temporary = format!("t{}", statement.line);
        match &mut statement.action {
            Action::Set(place, source) => self.line(&store(*place, &self.source(*source))),
            Action::Resize(place, otherwise) => {
                let resized = format!("npk_libc_mem_realloc({}, 64)", load(*place));
                self.line(&format!("int64:{temporary} = {resized}; if ({temporary} == 0) {{"));
                self.block(otherwise, &format!("}} else {{ {} }}", store(*place, &temporary)));
            }
            Action::Use(place) => self.line(&match self.resource {
                Resource::Memory => format!("npk_mem_write_byte({} + 2, 1, 0);", load(*place)),
                Resource::Descriptor => format!("drop sys(FSYNC, {});", load(*place)),
            }),
            Action::Release(place) => self.line(&self.release(*place)),
            Action::Defer(place) => self.line(&format!("defer {{ {} }}", self.release(*place))),
            Action::Call(call) => self.call(call, &temporary),
            Action::If(condition, yes, no) => {
                self.line(&match *condition {
                    Condition::Coin => "if (coin()) {".to_owned(),
                    Condition::Flag(truth) => {
                        format!("if ({}flag) {{", if truth { "" } else { "!" })
                    }
                    Condition::IsEmpty(place) => format!("if ({} <= 0) {{", load(place)),
                });
                self.block(yes, "} else {");
                self.block(no, "}");
            }
            Action::While(body) => {
                self.line("while (coin()) {");
                self.block(body, "}");
            }
            Action::Break => self.line("break;"),
            Action::Pass(source) => self.line(&format!("pass {};", self.source(*source))),
            Action::Fail => self.line("fail 1;"),
        }
    }

    fn call(&mut self, call: &mut Call, temporary: &str) {
        let flag = call.flag.map_or("flag".to_owned(), |it| it.to_string());
        let text =
            format!("g{}_{}(outer, {flag}, {})", self.family, call.callee, load(call.argument));
        match (&mut call.otherwise, call.result) {
            (None, None) => self.line(&format!("drop {text};")),
            (None, Some(place)) => self.line(&store(place, &format!("{text} ? 0"))),
            (Some((outcome, otherwise)), result) => {
                let test = match outcome {
                    Outcome::Error => format!("{temporary}.is_error"),
                    Outcome::Negative => format!("raw {temporary} < 0"),
                    Outcome::Zero => format!("{temporary}.value == 0"),
                };
                self.line(&format!("Result<int64>:{temporary} = {text}; if ({test}) {{"));
                let taken = result.map(|it| store(it, &format!("{temporary}.value")));
                self.block(otherwise, &format!("}} else {{ {} }}", taken.unwrap_or_default()));
            }
        }
    }

    fn source(&self, source: Source) -> String {
        match (source, self.resource) {
            (Source::Constant(value), _) => value.to_string(),
            (Source::Copy(place), _) => load(place),
            (Source::Acquire, Resource::Memory) => "@cast_unchecked<int64>(alloc(8))".to_owned(),
            (Source::Acquire, Resource::Descriptor) => "(sys(OPEN, \"f\", 0, 0) ? 0)".to_owned(),
        }
    }

    fn release(&self, place: Place) -> String {
        match self.resource {
            Resource::Memory => format!("dalloc({} => int8->);", load(place)),
            Resource::Descriptor => format!("drop sys(CLOSE, {});", load(place)),
        }
    }
}

fn load(place: Place) -> String {
    match place {
        Place::Variable(index) => format!("v{index}"),
        Place::Field(index) => format!("pair.f{index}"),
        Place::OwnWord(index) => format!("npk_mem_read_int64(own, {})", 8 * index),
        Place::OuterWord(0) => "(outer => int64->)[0]".to_owned(),
        Place::OuterWord(_) => "(raw get(outer))".to_owned(),
        Place::Global => "global".to_owned(),
    }
}

fn store(place: Place, value: &str) -> String {
    match place {
        Place::OwnWord(1) => format!("drop set(own, {value});"),
        Place::OwnWord(_) => format!("npk_mem_write_int64(own, 0, {value});"),
        Place::OuterWord(index) => format!("npk_mem_write_int64(outer, {}, {value});", 8 * index),
        _ => format!("{} = {value};", load(place)),
    }
}
