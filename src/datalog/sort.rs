//! Sorts rows that are laid end to end.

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

/// Fewer rows than this are not worth counting into buckets.
const FEW: usize = 32;

/// Sorts rows, and drops the repeated ones.
pub(super) fn sort_distinct<const WIDTH: usize>(cells: &mut Vec<Cell>) {
    let rows = cells.as_chunks_mut::<WIDTH>().0;
    if rows.is_sorted_by(is_before) {
        return;
    }
    sort(rows);
    let mut distinct = 1;
    for next in 1..rows.len() {
        if rows[next] != rows[distinct - 1] {
            rows[distinct] = rows[next];
            distinct += 1;
        }
    }
    cells.truncate(distinct * WIDTH);
}

#[inline]
fn is_before<const WIDTH: usize>(row: &[Cell; WIDTH], other: &[Cell; WIDTH]) -> bool {
    (0..WIDTH).find(|&it| row[it] != other[it]).is_some_and(|it| row[it] < other[it])
}

/// Ids are dense, so counting rows into buckets by their first column that differs leaves little
/// to compare. It also keeps the order of equal ones, and joins emit long sorted runs.
fn sort<const WIDTH: usize>(rows: &mut [[Cell; WIDTH]]) {
    if rows.is_sorted_by(|a, b| !is_before(b, a)) {
        return;
    } else if rows.len() < FEW {
        return insertion_sort(rows);
    }
    let extent = |column: usize| {
        let (lowest, highest) = (rows.iter().map(|row| row[column]))
            .fold((Cell::MAX, 0), |(low, high), it| (low.min(it), high.max(it)));
        (lowest < highest).then_some((column, lowest, highest - lowest))
    };
    let Some((column, lowest, spread)) = (0..WIDTH).find_map(extent) else { return };
    let shift = shift_for(spread, rows.len());
    let bucket = |row: &[Cell; WIDTH]| ((row[column] - lowest) >> shift) as usize;
    let mut ends = vec![0u32; (spread >> shift) as usize + 1];
    rows.iter().for_each(|row| ends[bucket(row)] += 1);
    ends.iter_mut().fold(0, |before, count| before + std::mem::replace(count, before));
    let unsorted = rows.to_vec();
    for row in unsorted {
        let next = &mut ends[bucket(&row)];
        rows[*next as usize] = row;
        *next += 1;
    }
    let mut start = 0;
    for end in ends.into_iter().map(|it| it as usize) {
        if end - start > 1 {
            sort(&mut rows[start..end]);
        }
        start = end;
    }
}

/// How many low bits to drop from the cells of a range, for about two buckets a row.
pub(super) fn shift_for(spread: Cell, rows: usize) -> u32 {
    (0..31).find(|shift| (spread >> shift) as usize <= 2 * rows).unwrap_or(31)
}

fn insertion_sort<const WIDTH: usize>(rows: &mut [[Cell; WIDTH]]) {
    for next in 1..rows.len() {
        let (row, mut at) = (rows[next], next);
        while at > 0 && is_before(&row, &rows[at - 1]) {
            rows[at] = rows[at - 1];
            at -= 1;
        }
        rows[at] = row;
    }
}
