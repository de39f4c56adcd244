//! Generates a function, as source lines and as a tree for the interpreter.

/// A variable is its number, and no two declarations share one.
pub type Variable = usize;

pub enum Action {
    /// `holder` borrows `host`. Without a holder the loan lasts for one call.
    Borrow {
        holder: Option<Variable>,
        host: Variable,
        is_mutable: bool,
    },
    Write(Variable),
    Allocate(Variable),
    CreateArena(Variable),
    Clear(Variable),
    /// A copy, or a handle into an arena: either way `to` depends on the same resource.
    Share {
        to: Variable,
        from: Variable,
    },
    Free(Variable),
    Store(Variable),
    Destroy(Variable),
    Deref(Variable),
    If(Block, Block),
    While(Block),
    Defer(Block),
    Break,
    Continue,
    Pass,
    Exit,
}

pub struct Statement {
    pub line: usize,
    pub action: Action,
    pub declares: Option<Variable>,
}

pub type Block = Vec<Statement>;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Integer,
    Pointer,
    Arena,
    Handle,
}

#[derive(Clone, Copy)]
struct Context {
    depth: usize,
    in_loop: bool,
    in_defer: bool,
}

struct Generator<'a> {
    random: fastrand::Rng,
    lines: &'a mut Vec<String>,
    scope: Vec<(Variable, Kind)>,
    variables: usize,
    /// The kinds of resource that this function is about.
    themes: Vec<Kind>,
}

pub fn generate(seed: u64, lines: &mut Vec<String>) -> Block {
    let all = [Kind::Integer, Kind::Pointer, Kind::Arena];
    let themes = all.get(seed as usize % 4).map_or(all.to_vec(), |&it| vec![it]);
    lines.push(format!("func:f{seed} = NIL(int32:v0, int32:v1) {{"));
    let scope = vec![(0, Kind::Integer), (1, Kind::Integer)];
    let mut generator =
        Generator { random: fastrand::Rng::with_seed(seed), lines, scope, variables: 2, themes };
    generator.block(Context { depth: 0, in_loop: false, in_defer: false }, "};")
}

impl Generator<'_> {
    fn block(&mut self, context: Context, closer: &str) -> Block {
        let outer = self.scope.len();
        let length = self.random.usize(if context.depth == 0 { 3..9 } else { 1..4 });
        let block = (0..length).filter_map(|_| self.statement(context)).collect();
        self.scope.truncate(outer);
        self.lines.push(closer.to_owned());
        block
    }

    fn existing(&mut self, kind: Kind) -> Option<Variable> {
        let candidates: Vec<Variable> =
            self.scope.iter().filter(|it| it.1 == kind).map(|it| it.0).collect();
        self.random.choice(candidates)
    }

    fn statement(&mut self, context: Context) -> Option<Statement> {
        let (line, inner) = (self.lines.len() + 1, Context { depth: context.depth + 1, ..context });
        let (can_nest, can_jump) = (context.depth < 3, context.depth > 0 && !context.in_defer);
        let roll = self.random.usize(..24);
        let mut put = |text: &str| self.lines.push(text.to_owned());
        let action = match roll {
            0..3 if can_nest => {
                put("if (coin()) {");
                Action::If(self.block(inner, "} else {"), self.block(inner, "}"))
            }
            3 if can_nest => {
                put("while (coin()) {");
                Action::While(self.block(Context { in_loop: true, ..inner }, "}"))
            }
            4 | 5 if can_nest && !context.in_defer => {
                put("defer {");
                Action::Defer(self.block(Context { in_defer: true, ..inner }, "}"))
            }
            6..10 if can_jump => {
                let jumps = [
                    ("pass;", Action::Pass),
                    ("exit 0;", Action::Exit),
                    ("break;", Action::Break),
                    ("continue;", Action::Continue),
                ];
                let (text, action) =
                    jumps.into_iter().nth(roll - 6).filter(|_| roll < 8 || context.in_loop)?;
                put(text);
                action
            }
            _ => return self.simple(line),
        };
        Some(Statement { line, action, declares: None })
    }

    fn simple(&mut self, line: usize) -> Option<Statement> {
        let (theme, fresh) = (self.random.choice(self.themes.clone())?, self.variables);
        let (roll, is_new) = (self.random.usize(..8), self.random.bool());
        let (known, handle) = (self.existing(theme), self.existing(Kind::Handle));
        let mut declares = None;
        // The left side of an assignment: a new variable, or one that exists.
        let mut target =
            |this: &mut Self, kind: Kind, ty: &str| match this.existing(kind).filter(|_| !is_new) {
                Some(variable) => (variable, format!("v{variable}")),
                None => {
                    this.scope.push((fresh, kind));
                    declares = Some(fresh);
                    (fresh, format!("{ty}:v{fresh}"))
                }
            };
        let (text, action) = match (theme, known, roll) {
            (Kind::Integer, Some(host), 0..3) => {
                let mode = if roll == 0 { "$$m" } else { "$$i" };
                declares = Some(fresh);
                (
                    format!("{mode} int32:v{fresh} = v{host};"),
                    Action::Borrow { holder: declares, host, is_mutable: roll == 0 },
                )
            }
            (Kind::Integer, Some(host), 3) => (
                format!("drop bump(v{host});"),
                Action::Borrow { holder: None, host, is_mutable: true },
            ),
            (Kind::Integer, Some(host), _) => {
                (format!("v{host}{};", [" = 1", "++"][roll % 2]), Action::Write(host))
            }
            (Kind::Pointer, Some(it), 0 | 1) => (format!("free(v{it});"), Action::Free(it)),
            (Kind::Pointer, Some(it), 2) => (format!("drop finish(v{it});"), Action::Free(it)),
            (Kind::Pointer, Some(it), 3 | 4) => (format!("v{it}[0] = 1i8;"), Action::Store(it)),
            (Kind::Pointer, Some(it), 5) if is_new => (format!("v{it} = NULL;"), Action::Clear(it)),
            (Kind::Pointer, Some(from), 6) => {
                let (to, left) = target(self, theme, "wild int8->");
                (format!("{left} = v{from};"), Action::Share { to, from })
            }
            (Kind::Pointer, ..) => {
                let (to, left) = target(self, theme, "wild int8->");
                (format!("{left} = alloc(8);"), Action::Allocate(to))
            }
            (_, Some(it), 0) if is_new => {
                (format!("raw HandleArena.destroy(v{it});"), Action::Destroy(it))
            }
            (_, Some(it), 0) => (format!("drop wipe(v{it});"), Action::Destroy(it)),
            (_, Some(_), 1..4) if let Some(it) = handle => {
                (format!("raw HandleArena.deref(v{it});"), Action::Deref(it))
            }
            (_, Some(from), 1..6) => {
                let (to, left) = target(self, Kind::Handle, "Handle<int8>");
                let copied = handle.filter(|_| roll == 5);
                let right = copied
                    .map_or(format!("raw HandleArena.alloc(v{from}, 1i64)"), |it| format!("v{it}"));
                (format!("{left} = {right};"), Action::Share { to, from: copied.unwrap_or(from) })
            }
            (_, Some(from), 6) => {
                let (to, left) = target(self, Kind::Arena, "int64");
                (format!("{left} = v{from};"), Action::Share { to, from })
            }
            _ => {
                let (to, left) = target(self, Kind::Arena, "int64");
                (format!("{left} = raw HandleArena.create();"), Action::CreateArena(to))
            }
        };
        self.variables += 1;
        self.lines.push(text);
        Some(Statement { line, action, declares })
    }
}
