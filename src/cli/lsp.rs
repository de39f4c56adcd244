//! `lsp`.

use std::io;

use super::output::Status;
use crate::{Checker, Error, Workspace, lsp};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Changes nothing, but some editors pass it
    #[arg(long)]
    stdio: bool,
}

pub(super) fn run(checker: &Checker) -> Result<Status, Error> {
    match lsp::serve(Workspace::new(checker.clone())?, io::stdin(), io::stdout().lock()) {
        // The protocol wants status 1 if the editor leaves without a shutdown.
        Ok(was_shut_down) => Ok(Status::of(!was_shut_down)),
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(Status::ErrorsFound),
        Err(error) => Err(Error::output(error)),
    }
}
