//! Random programs are run down every path, and the checker must agree with what they meet.

mod loans;
mod resources;

/// `NPK_TEST_SCALE` multiplies the number of programs, for a longer hunt.
pub fn scaled(count: u64) -> u64 {
    std::env::var("NPK_TEST_SCALE").map_or(1, |it| it.parse().unwrap()) * count
}
