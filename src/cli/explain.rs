//! `explain`.

use super::output::{Output, Status};
use crate::Error;
use crate::report::codes;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Such as ARIA-026. Without one, every code is listed
    code: Option<String>,
}

pub(super) fn run(Arguments { code }: Arguments, output: &mut Output) -> Result<Status, Error> {
    let text = match code {
        Some(code) => codes::find(&code).ok_or_else(|| codes::unknown(&code))?.plain_text(),
        None => codes::all().map(|page| format!("{:<9} {}\n", page.code, page.title)).collect(),
    };
    output.write(|out| out.write_all(text.as_bytes())).map(|()| Status::Clean)
}
