//! Complete relations: sorted rows, with further sort orders built when a join first asks.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::cell::Cell;

/// Calls `$function::<WIDTH>`, so that rows of a width known only now can be arrays.
macro_rules! with_width {
    ($width:expr, $function:ident $arguments:tt) => {
        with_width!(@each $width, $function $arguments, 1 2 3 4 5 6 7 8 9 10 11 12)
    };
    (@each $width:expr, $function:ident $arguments:tt, $($n:literal)*) => {
        match $width {
            $($n => $function::<$n> $arguments,)*
            width => unreachable!("the checker admits no relation of width {width}"),
        }
    };
}
pub(super) use with_width;

/// A permutation of a relation's columns: the order in which an index stores and sorts them.
pub(super) type Order = Vec<usize>;

pub(super) fn is_natural(order: &[usize]) -> bool {
    order.iter().enumerate().all(|(position, &column)| position == column)
}

pub(super) fn permute(cells: &[Cell], order: &[usize]) -> Vec<Cell> {
    let mut permuted = Vec::with_capacity(cells.len());
    for row in cells.chunks_exact(order.len()) {
        permuted.extend(order.iter().map(|&column| row[column]));
    }
    permuted
}

/// Sorts rows and moves the distinct ones to the front. Returns their count.
pub(super) fn sort_distinct<const WIDTH: usize>(cells: &mut [Cell]) -> usize {
    let rows = cells.as_chunks_mut::<WIDTH>().0;
    // A row packed into one integer compares in a single step. The stable sort is the faster
    // one here, since joins emit long sorted runs.
    match WIDTH {
        ..=2 => rows.sort_by_key(|row| row.iter().fold(0, |key, &it| key << 32 | u64::from(it))),
        3 | 4 => rows.sort_by_key(|row| row.iter().fold(0, |key, &it| key << 32 | u128::from(it))),
        _ => rows.sort(),
    }
    let mut distinct = 0;
    for next in 0..rows.len() {
        if distinct == 0 || rows[next] != rows[distinct - 1] {
            rows[distinct] = rows[next];
            distinct += 1;
        }
    }
    distinct
}

/// Puts rows in the order of their first cells by counting, if those are dense ids. That keeps the
/// order of equal ones, so it usually leaves nothing for a comparison sort to do.
fn group_by_first<const WIDTH: usize>(cells: &mut Vec<Cell>) {
    let rows = cells.as_chunks::<WIDTH>().0;
    if rows.len() < 256 || rows.is_sorted_by_key(|row| row[0]) {
        return;
    }
    let (lowest, highest) =
        rows.iter().fold((Cell::MAX, 0), |(low, high), row| (low.min(row[0]), high.max(row[0])));
    if (highest - lowest) as usize > 8 * rows.len() {
        return;
    }
    let mut starts = vec![0u32; (highest - lowest) as usize + 1];
    rows.iter().for_each(|row| starts[(row[0] - lowest) as usize] += 1);
    starts.iter_mut().fold(0, |before, start| before + std::mem::replace(start, before));
    let mut grouped = vec![[0; WIDTH]; rows.len()];
    for row in rows {
        let next = &mut starts[(row[0] - lowest) as usize];
        grouped[*next as usize] = *row;
        *next += 1;
    }
    *cells = grouped.into_flattened();
}

/// The rows from the first one that does not sort before `key`.
#[inline]
pub(super) fn seek<'a>(cells: &'a [Cell], width: usize, key: &[Cell]) -> &'a [Cell] {
    skip_before::<false>(cells, width, key)
}

/// The rows up to the last one that does not sort after `key`.
pub(super) fn up_to<'a>(cells: &'a [Cell], width: usize, key: &[Cell]) -> &'a [Cell] {
    &cells[..cells.len() - skip_before::<true>(cells, width, key).len()]
}

#[inline]
fn skip_before<'a, const OR_EQUAL: bool>(
    cells: &'a [Cell],
    width: usize,
    key: &[Cell],
) -> &'a [Cell] {
    let is_before = |at: usize| {
        let differing = key.iter().zip(&cells[at..]).find(|(wanted, cell)| wanted != cell);
        differing.map_or(OR_EQUAL, |(wanted, cell)| cell < wanted)
    };
    // Most buckets hold a row or two, which is too few to pay for a division.
    if cells.len() <= 4 * width {
        let mut at = 0;
        while at < cells.len() && is_before(at) {
            at += width;
        }
        return &cells[at..];
    }
    let (mut low, mut high) = (0, cells.len() / width);
    while low < high {
        let middle = low.midpoint(high);
        if is_before(middle * width) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    &cells[low * width..]
}

/// Distinct rows in sorted order, laid end to end.
pub(super) struct Index {
    width: usize,
    cells: Vec<Cell>,
    directory: OnceLock<Directory>,
}

/// Where each range of first cells starts. Ids are dense, so this finds a row in constant time.
struct Directory {
    lowest: Cell,
    shift: u32,
    starts: Vec<u32>,
}

impl Index {
    fn sorted(width: usize, mut cells: Vec<Cell>) -> Index {
        with_width!(width, group_by_first(&mut cells));
        let distinct = with_width!(width, sort_distinct(&mut cells));
        cells.truncate(distinct * width);
        Index { width, cells, directory: OnceLock::new() }
    }

    /// A stretch of rows that holds all those that start with `first`.
    #[inline]
    pub fn bucket(&self, first: Option<Cell>) -> &[Cell] {
        let Some(first) = first.filter(|_| !self.cells.is_empty()) else { return &self.cells };
        let Directory { lowest, shift, starts } = self.directory.get_or_init(|| self.survey());
        let bucket = (first.wrapping_sub(*lowest) >> shift) as usize;
        match starts.get(bucket..bucket + 2) {
            Some(&[start, end]) => &self.cells[start as usize..end as usize],
            _ => &[],
        }
    }

    fn survey(&self) -> Directory {
        let lowest = self.cells[0];
        let spread = self.cells[self.cells.len() - self.width] - lowest;
        let most_buckets = 4 * self.cells.len() / self.width;
        let shift = (0..31).find(|shift| (spread >> shift) as usize <= most_buckets).unwrap_or(31);
        let mut starts = Vec::with_capacity((spread >> shift) as usize + 2);
        for at in (0..self.cells.len()).step_by(self.width) {
            let bucket = ((self.cells[at] - lowest) >> shift) as usize;
            while starts.len() <= bucket {
                starts.push(at as u32);
            }
        }
        starts.push(self.cells.len() as u32);
        Directory { lowest, shift, starts }
    }
}

type LazyIndex = Arc<OnceLock<Arc<Index>>>;

pub(super) struct Table {
    natural: Arc<Index>,
    reordered: Mutex<Vec<(Order, LazyIndex)>>,
}

impl Table {
    pub fn new(width: usize, cells: Vec<Cell>) -> Table {
        Table { natural: Arc::new(Index::sorted(width, cells)), reordered: Mutex::default() }
    }

    pub fn cells(&self) -> &[Cell] {
        &self.natural.cells
    }

    pub fn starting_with(&self, key: &[Cell]) -> impl Iterator<Item = &[Cell]> + use<'_> {
        let width = self.natural.width;
        let rows = seek(self.natural.bucket(key.first().copied()), width, key).chunks_exact(width);
        let count = rows.clone().take_while(|row| row.starts_with(key)).count();
        rows.take(count)
    }

    pub fn index(&self, order: &Order) -> Arc<Index> {
        if is_natural(order) {
            return self.natural.clone();
        }
        // The lock guards only the list, so that two threads can sort two orders at once.
        let lazy = {
            let mut reordered = self.reordered.lock().unwrap_or_else(PoisonError::into_inner);
            let known = reordered.iter().position(|(other, _)| other == order);
            let position = known.unwrap_or_else(|| {
                reordered.push((order.clone(), LazyIndex::default()));
                reordered.len() - 1
            });
            reordered[position].1.clone()
        };
        lazy.get_or_init(|| Arc::new(Index::sorted(order.len(), permute(self.cells(), order))))
            .clone()
    }
}
