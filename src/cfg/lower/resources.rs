//! Adds places for the fields that could hold an arena, a handle or an allocation.
//!
//! A function that only hands a struct on never names them, and the trail would end there.

use smallvec::{SmallVec, smallvec};

use super::builder::{Builder, Context};
use super::shapes::MAX_DEPTH;
use crate::cfg::types::Ty;
use crate::cfg::{Class, PlaceId, Step};

/// How many of one struct's fields are added because of their type alone.
const MAX_TYPED_PARTS: usize = 64;

/// How many of one struct's fields are looked at for that.
const MAX_FIELDS: usize = 256;

/// A struct with more `wild` fields gets none added. It tends to be a context that every function
/// is handed, and each field would cost rows at each call.
const MAX_WILD_PARTS: usize = 4;

impl Builder<'_> {
    pub fn add_resource_parts(&mut self, place: PlaceId) {
        let (ty, depth) = (self.types[place.index()], self.body.places[place].depth);
        let is_pointer = ty.is_pointer() && depth == 0;
        let mut parts = ResourceParts {
            context: self.context,
            path: if is_pointer { smallvec![Step::Deref] } else { Path::new() },
            longest: MAX_DEPTH.saturating_sub(depth) as usize,
            budget: MAX_TYPED_PARTS,
            words: Vec::new(),
            wild: Vec::new(),
        };
        parts.collect(if is_pointer { ty.inner() } else { ty });
        if parts.wild.len() > MAX_WILD_PARTS {
            parts.wild.clear();
        }
        for path in parts.words.into_iter().chain(parts.wild) {
            path.into_iter().fold(place, |place, step| self.project(place, step));
        }
    }
}

type Path = SmallVec<[Step; 2]>;

/// A walk over the fields of a type, and of the structs in it.
struct ResourceParts<'a> {
    context: Context<'a>,
    path: Path,
    longest: usize,
    budget: usize,
    words: Vec<Path>,
    wild: Vec<Path>,
}

impl<'a> ResourceParts<'a> {
    fn collect(&mut self, ty: Ty<'a>) {
        let resolver = self.context.resolver;
        let Some((module, structure)) = ty.structure(resolver) else { return };
        for field in structure.fields.iter().take(MAX_FIELDS) {
            if self.budget == 0 || self.path.len() >= self.longest {
                return;
            }
            let part = ty.of_field(field, module, structure);
            self.path.push(Step::Field(field.name.name.clone()));
            match part.class(resolver) {
                Class::Word | Class::Handle => {
                    self.budget -= 1;
                    self.words.push(self.path.clone());
                }
                Class::Pointer if field.typed.memory.is_wild() => self.wild.push(self.path.clone()),
                Class::Aggregate => {
                    self.budget -= 1;
                    self.collect(part);
                }
                _ => {}
            }
            self.path.pop();
        }
    }
}
