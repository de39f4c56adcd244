//! What the findings of each function rest on: the functions that it names, and the globals that
//! it uses. A global rests in turn on all its users, since any of them may let it out of sight.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::cfg::{self, Body, Item};
use crate::facts::Digester;
use crate::modules::{FunctionId, ModuleId, Resolver, Workspace};

/// Names an item or a global by its module and its name, which an edit elsewhere leaves alone.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Key(u64);

fn hash(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

/// The keys of the items as they are numbered in one run.
pub(super) struct Keys {
    of_functions: Vec<Key>,
    items: FxHashMap<Key, Item>,
}

impl Keys {
    pub fn new(workspace: &Workspace) -> Keys {
        let mut keys = Keys { of_functions: Vec::new(), items: FxHashMap::default() };
        for (module, it) in workspace.iter() {
            keys.items.insert(keys.of(Item::TopLevel(module)), Item::TopLevel(module));
            for (id, function) in it.functions() {
                let mut key = Key(hash((module, function.owner_name(), &function.name.name)));
                // Namesakes are told apart by their order.
                while keys.items.contains_key(&key) {
                    key = Key(hash(key));
                }
                keys.items.insert(key, Item::Function(id));
                keys.of_functions.push(key);
            }
        }
        keys
    }

    pub fn of(&self, item: Item) -> Key {
        match item {
            Item::Function(id) => self.of_functions[id.index()],
            Item::TopLevel(module) => Key(hash(module)),
        }
    }

    /// `None` for a global.
    pub fn item(&self, key: Key) -> Option<Item> {
        self.items.get(&key).copied()
    }
}

#[derive(Default)]
pub(super) struct Node {
    /// Changes with whatever could change a verdict.
    pub meaning: u64,
    /// Changes with whatever else could change a message, such as a name or a line number.
    pub wording: u64,
    pub is_too_large: bool,
    calls: Vec<Key>,
    /// Its callees, and the functions of which it uses the signature alone. For a global, its users.
    names: Vec<Key>,
    globals: Vec<Key>,
}

impl Node {
    fn new(resolver: &Resolver, digester: &Digester, keys: &Keys, item: Item) -> Node {
        let lowered = cfg::lower_alone(resolver, item);
        let digest = digester.digest(item, &lowered.bodies);
        let key = |id: FunctionId| keys.of(Item::Function(id));
        let names: Vec<Key> = digest.mentioned.into_iter().map(key).collect();
        let variables = || lowered.bodies.iter().flat_map(|body| &body.variables);
        let globals = variables().filter(|it| it.is_global() && !it.is_fixed);
        let globals: Vec<Key> = globals.map(|it| Key(hash(("global", it.global_key())))).collect();
        let variable_names: Vec<&str> = variables().map(|it| it.name()).collect();
        Node {
            meaning: hash((digest.hash, &names, &globals)),
            wording: hash((placed_text(resolver.workspace, item), variable_names)),
            is_too_large: !lowered.too_large.is_empty(),
            calls: lowered.bodies.iter().flat_map(Body::callees).map(key).collect(),
            names,
            globals,
        }
    }

    fn rests_on(&self) -> impl Iterator<Item = Key> {
        self.names.iter().chain(&self.globals).copied()
    }
}

/// The line on which an item starts, and its text.
fn placed_text(workspace: &Workspace, item: Item) -> (usize, &str) {
    match item {
        Item::TopLevel(module) => (1, &workspace.modules[module].sources.main().text),
        Item::Function(id) => {
            let sources = &workspace.modules[workspace.module_of(id)].sources;
            let (file, range) = sources.locate(workspace.function(id).extent());
            (file.line_of(range.start), &file.text[range])
        }
    }
}

/// A node for each item that a check from scratch would lower, and for each of their globals.
#[derive(Default)]
pub(super) struct Graph(FxHashMap<Key, Arc<Node>>);

impl Graph {
    /// Lowers only what `earlier` lacks, and what is in an `affected` module.
    pub fn new(
        resolver: &Resolver,
        digester: &Digester,
        keys: &Keys,
        earlier: &Graph,
        affected: &FxHashSet<ModuleId>,
    ) -> Graph {
        let mut nodes = FxHashMap::default();
        let mut wave = Item::named(resolver.workspace);
        let mut queued: FxHashSet<Key> = wave.iter().map(|&item| keys.of(item)).collect();
        while !wave.is_empty() {
            let node = |item: Item| {
                let is_steady = !affected.contains(&item.module(resolver.workspace));
                let kept = earlier.0.get(&keys.of(item)).filter(|_| is_steady).cloned();
                let new = || Arc::new(Node::new(resolver, digester, keys, item));
                (keys.of(item), kept.unwrap_or_else(new))
            };
            let found: Vec<_> = wave.par_drain(..).with_min_len(8).map(node).collect();
            let callees = found.iter().flat_map(|(_, node)| &node.calls);
            wave.extend(callees.filter(|&&it| queued.insert(it)).filter_map(|&it| keys.item(it)));
            nodes.extend(found);
        }
        let mut users: FxHashMap<Key, Vec<Key>> = FxHashMap::default();
        for (&key, node) in &nodes {
            node.globals.iter().for_each(|&global| users.entry(global).or_default().push(key));
        }
        nodes.extend(users.into_iter().map(|(global, mut names)| {
            names.sort_unstable();
            (global, Arc::new(Node { meaning: hash(&names), names, ..Node::default() }))
        }));
        Graph(nodes)
    }

    pub fn node(&self, key: Key) -> &Node {
        &self.0[&key]
    }

    /// The nodes whose `aspect` is not as in `earlier`, and all that rest on them.
    pub fn upset_since(&self, earlier: &Graph, aspect: fn(&Node) -> u64) -> FxHashSet<Key> {
        let mut dependents: FxHashMap<Key, Vec<Key>> = FxHashMap::default();
        for (&key, node) in &self.0 {
            node.rests_on().for_each(|it| dependents.entry(it).or_default().push(key));
        }
        let in_graph = |graph: &Graph, key: &Key| graph.0.get(key).map(|it| aspect(it));
        let all = self.0.keys().chain(earlier.0.keys()).copied();
        let changed = all.filter(|key| in_graph(self, key) != in_graph(earlier, key));
        reachable(changed, |key| dependents.get(&key).into_iter().flatten().copied())
    }

    /// `roots`, and all that they rest on.
    pub fn footing(&self, roots: impl IntoIterator<Item = Key>) -> FxHashSet<Key> {
        reachable(roots, |key| self.node(key).rests_on().filter(|it| self.0.contains_key(it)))
    }
}

pub(super) fn reachable<T: Copy + Eq + Hash, Next: IntoIterator<Item = T>>(
    roots: impl IntoIterator<Item = T>,
    next: impl Fn(T) -> Next,
) -> FxHashSet<T> {
    let (mut found, mut pending) = (FxHashSet::default(), Vec::from_iter(roots));
    while let Some(node) = pending.pop() {
        if found.insert(node) {
            pending.extend(next(node));
        }
    }
    found
}
