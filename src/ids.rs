//! Typed indices.

/// Declares a `u32` index type. With `for T`, it indexes vectors of `T` and nothing else.
macro_rules! id {
    ($(#[$doc:meta])* $name:ident $(for $item:ty)?) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $name(u32);

        impl $name {
            pub const fn new(index: usize) -> Self {
                $name(index as u32)
            }

            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }

        $(
            impl std::ops::Index<$name> for Vec<$item> {
                type Output = $item;

                fn index(&self, id: $name) -> &$item {
                    &self[id.index()]
                }
            }

            impl std::ops::IndexMut<$name> for Vec<$item> {
                fn index_mut(&mut self, id: $name) -> &mut $item {
                    &mut self[id.index()]
                }
            }
        )?
    };
}

pub(crate) use id;
