//! The threads that do a run's work.

use std::num::NonZeroUsize;

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{Error, limits};

/// Threads whose stacks are deep enough for any input within the limits.
pub(crate) fn start(jobs: Option<NonZeroUsize>) -> Result<ThreadPool, Error> {
    let cores =
        || std::thread::available_parallelism().map_or(1, usize::from).min(limits::DEFAULT_JOBS);
    let threads = jobs.map_or_else(cores, usize::from);
    let pool = ThreadPoolBuilder::new().num_threads(threads).stack_size(limits::STACK_BYTES);
    pool.build().map_err(|error| Error::new(format!("cannot start {threads} threads: {error}")))
}
