//! Where a struct keeps its fields, so that `node->next` and a load at its offset are one word.

use std::hash::BuildHasher;
use std::rc::Rc;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Class;
use super::types::Ty;
use crate::modules::Resolver;
use crate::syntax::ast::{self, Suffix};

const WORD: i64 = 8;

/// An array's length is not kept. It gets room for this many elements, and a higher index counts
/// as unknown.
pub(super) const ARRAY_ELEMENTS: i64 = 64;

/// How many of a struct's words are copied one by one.
const MOST_WORDS: usize = 32;

/// How deep structs lie within structs. Only one that contains itself goes further.
const DEEPEST: usize = 16;

#[derive(Default)]
pub(super) struct Layout {
    size: i64,
    /// The offset of each field, in the order of the declaration.
    offsets: Vec<i64>,
    /// The offsets of the fields that could hold an address, at any depth.
    pub words: Vec<i64>,
    /// It could hold addresses elsewhere too: in an array, or past [`MOST_WORDS`].
    pub has_more: bool,
}

pub(super) struct Layouts<'a> {
    resolver: &'a Resolver<'a>,
    known: FxHashMap<*const ast::Struct, Rc<Layout>>,
    depth: usize,
}

impl<'a> Layouts<'a> {
    pub fn new(resolver: &'a Resolver<'a>) -> Self {
        Layouts { resolver, known: FxHashMap::default(), depth: 0 }
    }

    pub fn size(&mut self, ty: Ty<'a>) -> i64 {
        match (ty.outermost(), ty.class(self.resolver)) {
            (Some(Suffix::Array), _) => self.size(ty.inner()).saturating_mul(ARRAY_ELEMENTS),
            (None, Class::Aggregate) => self.of(ty).size,
            (None, Class::Plain) => ty.bits().map_or(WORD, |bits| (bits / 8).max(1)),
            _ => WORD,
        }
    }

    /// A field of a type that is not known gets an offset by its name, far above any real one.
    pub fn offset(&mut self, ty: Ty<'a>, field: &str) -> i64 {
        let fields = ty.structure(self.resolver).map_or(&[][..], |(_, it)| &it.fields);
        let position = fields.iter().position(|it| it.name.name == field);
        let known = position.and_then(|it| self.of(ty).offsets.get(it).copied());
        known.unwrap_or_else(|| {
            (FxBuildHasher.hash_one(field) % (1 << 20) + (1 << 20)) as i64 * WORD
        })
    }

    pub fn of(&mut self, ty: Ty<'a>) -> Rc<Layout> {
        let structure = ty.structure(self.resolver).filter(|_| self.depth < DEEPEST);
        let Some((module, structure)) = structure else {
            let has_more = ty.inner().class(self.resolver) != Class::Plain;
            return Rc::new(Layout { size: WORD, has_more, ..Layout::default() });
        };
        if let Some(known) = self.known.get(&std::ptr::from_ref(structure)) {
            return known.clone();
        }
        self.depth += 1;
        let mut layout = Layout::default();
        for field in &structure.fields {
            self.append(&mut layout, Ty::new(&field.typed.ty, module));
        }
        self.depth -= 1;
        layout.has_more |= layout.words.len() > MOST_WORDS;
        layout.words.truncate(MOST_WORDS);
        self.known.entry(structure).or_insert(Rc::new(layout)).clone()
    }

    fn append(&mut self, layout: &mut Layout, field: Ty<'a>) {
        let size = self.size(field).clamp(1, i32::MAX.into());
        let alignment = (1 << size.trailing_zeros()).min(WORD);
        let offset = (layout.size + alignment - 1) / alignment * alignment;
        layout.offsets.push(offset);
        layout.size = offset + size;
        if field.is_in_memory(self.resolver) {
            let inner = self.of(field);
            layout.words.extend(inner.words.iter().map(|word| offset + word));
            layout.has_more |= inner.has_more;
        } else if field.class(self.resolver) != Class::Plain {
            layout.words.push(offset);
        }
    }
}
