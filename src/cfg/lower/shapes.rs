//! Gives both sides of each copy the same parts.
//!
//! A rule can relate places but cannot invent one. So after `t = s`, a mention of `s.h` anywhere
//! in the body makes a place `t.h` too, and the copy is recorded part by part. In the same way
//! `p = @r` and a mention of `p->x` make a place `r.x`.

use super::builder::Builder;
use crate::cfg::{Class, Operation, PlaceId, Source, Step, Variable, VariableKind};

/// How deep the added parts go. Only a recursive or unknown type would go on for ever.
pub(super) const MAX_DEPTH: u32 = 6;

/// How many parts are added to one body, beyond a few for each that it names itself.
const SPARE_PLACES: usize = 4096;

impl Builder<'_> {
    pub fn complete_shapes(&mut self) {
        let (mut copies, mut addresses, mut pointer_copies) = (Vec::new(), Vec::new(), Vec::new());
        let mut passed: Vec<PlaceId> = Vec::new();
        let places = &self.body.places;
        for point in self.body.graph.node_weights() {
            match &point.operation {
                Operation::Assign { target, source, .. } => {
                    let target = places[*target].slot;
                    match *source {
                        Source::Copy(from) | Source::Move(from) => match places[target].class {
                            Class::Aggregate | Class::Closure | Class::Unknown => {
                                copies.push((target, places[from].slot))
                            }
                            Class::Pointer => pointer_copies.push((target, places[from].slot)),
                            _ => {}
                        },
                        Source::Address(to)
                            if matches!(places[to].class, Class::Aggregate | Class::Unknown) =>
                        {
                            addresses.push((target, to));
                        }
                        _ => {}
                    }
                }
                Operation::Call(call) => {
                    let arguments = call.arguments.iter().filter_map(|it| it.pointee.or(it.value));
                    passed.extend(arguments.chain(call.result).map(|it| places[it].slot));
                }
                _ => {}
            }
        }
        let crosses_calls =
            |it: &&Variable| matches!(it.kind, VariableKind::Parameter | VariableKind::Result);
        passed.extend(self.body.variables.iter().filter(crosses_calls).map(|it| it.place));
        pointer_copies
            .retain(|&(_, from)| !addresses.is_empty() && !places.is_behind_pointer(from));

        let most = 8 * places.count() + SPARE_PLACES;
        passed.sort_unstable();
        passed.dedup();
        for place in passed {
            self.add_resource_parts(place);
        }
        self.add_shells();
        let mut known = 0;
        while known < self.body.places.count() && self.body.places.count() < most {
            known = self.body.places.count();
            for &(target, from) in copies.iter().chain(copies.iter().rev()) {
                self.mirror(from, target, most);
                self.mirror(target, from, most);
            }
            for &(target, from) in pointer_copies.iter().rev() {
                if let Some(pointee) = self.body.places.child(target, &Step::Deref) {
                    let other = self.project(from, Step::Deref);
                    self.mirror(pointee, other, most);
                }
            }
            for &(pointer, to) in &addresses {
                if let Some(pointee) = self.body.places.child(pointer, &Step::Deref) {
                    self.mirror(pointee, to, most);
                    // `p[0].x` is `p->x`.
                    if let Some(first) = self.body.places.child(pointee, &Step::Index(0)) {
                        self.mirror(first, to, most);
                    }
                }
            }
        }
    }

    /// Assigning to a part needs the whole to be there, though not its other parts. So whatever is
    /// moved gets a [`Step::Shell`], a part that only a move of the whole takes away.
    fn add_shells(&mut self) {
        let moved = self.body.graph.node_weights().filter_map(|point| match point.operation {
            Operation::Assign { source: Source::Move(place), .. } => Some(place),
            _ => None,
        });
        for place in moved.collect::<Vec<_>>() {
            if self.body.places.children(place).any(|(_, step)| *step != Step::Deref) {
                self.project(place, Step::Shell);
            }
        }
    }

    /// Gives `to` each part that `from` has.
    fn mirror(&mut self, from: PlaceId, to: PlaceId, most: usize) {
        let places = &self.body.places;
        if places[to].depth >= MAX_DEPTH || places.count() >= most {
            return;
        }
        let is_struct = self.types[to.index()].structure(self.context.resolver).is_some();
        let fits = |step: &Step| *step != Step::Deref && !(is_struct && step.is_index());
        let parts = places.children(from).filter(|(_, step)| fits(step));
        let parts: Vec<(PlaceId, Step)> = parts.map(|(part, step)| (part, step.clone())).collect();
        for (part, step) in parts {
            let twin = self.project(to, step);
            self.mirror(part, twin, most);
        }
    }
}
