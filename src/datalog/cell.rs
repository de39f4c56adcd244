//! Values as the engine stores them, and the way back to text.

use std::borrow::Cow;
use std::sync::{PoisonError, RwLock};

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

/// One value in a row: a number or a symbol, as its column's type says.
pub(crate) type Cell = u32;

const SIGN: Cell = 1 << 31;

/// Flips the sign bit, so that cells sort as their numbers do.
pub(crate) const fn number_cell(number: i32) -> Cell {
    number.cast_unsigned() ^ SIGN
}

pub(crate) const fn number_of(cell: Cell) -> i32 {
    (cell ^ SIGN).cast_signed()
}

/// The host's names for symbol cells.
pub(crate) trait Vocabulary: Send + Sync {
    /// The cell that `text` names in a column of the given type.
    fn cell(&mut self, type_name: &str, text: &str) -> Cell;

    /// The same, if there is such a cell already.
    fn find(&self, type_name: &str, text: &str) -> Option<Cell>;

    fn text(&self, cell: Cell) -> Cow<'_, str>;
}

/// A vocabulary as a running rule sees it.
pub(super) trait Symbols: Sync {
    fn read(&self, reader: &mut dyn FnMut(&dyn Vocabulary));

    /// The plain symbol for `text`.
    fn symbol(&self, text: &str) -> Cell;
}

/// During evaluation, rules make new symbols.
impl Symbols for RwLock<&mut dyn Vocabulary> {
    fn read(&self, reader: &mut dyn FnMut(&dyn Vocabulary)) {
        reader(&**RwLock::read(self).unwrap_or_else(PoisonError::into_inner));
    }

    fn symbol(&self, text: &str) -> Cell {
        self.write().unwrap_or_else(PoisonError::into_inner).cell("symbol", text)
    }
}

/// Afterwards the host's symbols stay as they are. Those that a search makes are kept beside them,
/// and are numbered down from the last cell.
pub(super) struct Scratch<'a> {
    host: &'a dyn Vocabulary,
    made: RwLock<Interner>,
}

impl<'a> Scratch<'a> {
    pub fn new(host: &'a dyn Vocabulary) -> Self {
        Scratch { host, made: RwLock::default() }
    }

    pub fn made(&self, cell: Cell) -> Option<String> {
        let made = self.made.read().unwrap_or_else(PoisonError::into_inner);
        made.texts.get(!cell as usize).map(SmolStr::to_string)
    }
}

impl Vocabulary for Scratch<'_> {
    fn cell(&mut self, type_name: &str, text: &str) -> Cell {
        self.find(type_name, text).unwrap_or_else(|| Symbols::symbol(self, text))
    }

    fn find(&self, type_name: &str, text: &str) -> Option<Cell> {
        self.host.find(type_name, text)
    }

    fn text(&self, cell: Cell) -> Cow<'_, str> {
        self.made(cell).map_or_else(|| self.host.text(cell), Cow::Owned)
    }
}

impl Symbols for Scratch<'_> {
    fn read(&self, reader: &mut dyn FnMut(&dyn Vocabulary)) {
        reader(self);
    }

    fn symbol(&self, text: &str) -> Cell {
        let make = || !self.made.write().unwrap_or_else(PoisonError::into_inner).intern(text);
        self.host.find("symbol", text).unwrap_or_else(make)
    }
}

impl dyn Symbols + '_ {
    pub fn with<T: Default>(&self, reader: impl Fn(&dyn Vocabulary) -> T) -> T {
        let mut result = T::default();
        self.read(&mut |vocabulary| result = reader(vocabulary));
        result
    }
}

/// Plain strings, numbered from 0 as they are met.
#[derive(Default)]
pub(crate) struct Interner {
    cells: FxHashMap<SmolStr, Cell>,
    texts: Vec<SmolStr>,
}

impl Interner {
    pub fn intern(&mut self, text: &str) -> Cell {
        if let Some(&cell) = self.cells.get(text) {
            return cell;
        }
        let (cell, text) = (self.texts.len() as Cell, SmolStr::new(text));
        self.texts.push(text.clone());
        self.cells.insert(text, cell);
        cell
    }

    /// In the order of their cells.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.texts.iter().map(SmolStr::as_str)
    }

    pub fn resolve(&self, cell: Cell) -> &str {
        &self.texts[cell as usize]
    }
}

impl Vocabulary for Interner {
    fn cell(&mut self, _type_name: &str, text: &str) -> Cell {
        self.intern(text)
    }

    fn find(&self, _type_name: &str, text: &str) -> Option<Cell> {
        self.cells.get(text).copied()
    }

    fn text(&self, cell: Cell) -> Cow<'_, str> {
        self.resolve(cell).into()
    }
}
