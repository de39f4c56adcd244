//! The command line: one file for each command. No part of the library's interface.

mod check;
mod diff;
mod dump;
mod explain;
mod lsp;
mod options;
mod output;
mod outputs;
mod query;
mod rules;
mod sidecars;
mod solve;
mod subject;
mod summary;
mod why;
mod why_not;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use self::output::{Output, Status};
use crate::{Error, workers};

const EXAMPLES: &str = "\
Examples:
  npk-facts check src/                  Check every source file in a folder
  npk-facts why src/main.npk:14         Show why that line has a diagnostic
  npk-facts dump --format timeline a.npk
                                        Draw the life of each loan and resource
  npk-facts query 'loan_live_at(L, P)' a.npk
                                        Ask the facts a question
  npk-facts check --rules mine.dl src/  Run a rule of your own as well

Exit status: 0 if no error is found, 1 if one is, 2 if the command could not run.";

/// A Datalog-based borrow and lifetime analyzer for the Nitpick language.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten, next_help_heading = "Shared options")]
    shared: options::Shared,
}

#[derive(Subcommand)]
enum Command {
    /// Report borrow, lifetime and ownership errors
    #[command(after_help = check::EXAMPLES)]
    Check(check::Arguments),
    /// Check, then write the .npksummary sidecars of the modules without errors
    #[command(after_help = "Example:\n  npk-facts build lib/")]
    Build(check::Arguments),
    /// Print what each function does to its parameters, as JSON
    #[command(after_help = "Example:\n  npk-facts summary lib/buffer.npk")]
    Summary(summary::Arguments),
    /// Print relations, input and derived, or draw a function
    #[command(after_help = dump::EXAMPLES)]
    Dump(dump::Arguments),
    /// Print the rows that match a rule body
    #[command(after_help = "Example:
  npk-facts query 'loan_live_at(L, P), !loan_killed_at(L, P)' a.npk")]
    Query(query::Arguments),
    /// Print a code's documentation, with a bad and a good example
    #[command(after_help = "Example:\n  npk-facts explain ARIA-026")]
    Explain(explain::Arguments),
    /// Tell how each diagnostic on a line came about, or prove any row
    #[command(after_help = "Examples:
  npk-facts why src/main.npk:14
  npk-facts why --full --row 'frees_param(\"drop_list\", _)' src/")]
    Why(why::Arguments),
    /// Tell what stopped each near finding on a line, or why a row is not derived
    #[command(after_help = why_not::EXAMPLES)]
    WhyNot(subject::Arguments),
    /// Copy out the built-in rules, or validate, test and run your own
    #[command(
        subcommand,
        after_help = "Examples:
  npk-facts rules export my-rules
  npk-facts rules check mine.dl
  npk-facts rules test --rules mine.dl fixtures/
  npk-facts rules run reach.dl -F facts -D out"
    )]
    Rules(rules::Command),
    /// List the diagnostics gained and lost under the given rule options
    #[command(after_help = "Examples:
  npk-facts diff --liveness nll src/
  npk-facts diff --rules-dir my-rules src/")]
    Diff(diff::Arguments),
    /// Run the rules on folders of facts, ours or rustc's
    #[command(after_help = "Example:
  RUSTC_BOOTSTRAP=1 rustc -Znll-facts a.rs; npk-facts solve nll-facts")]
    Solve(solve::Arguments),
    /// Serve diagnostics, hovers and quick fixes to an editor, on standard input and output
    #[command(after_help = "Example:\n  npk-facts lsp -I stdlib")]
    Lsp(lsp::Arguments),
    /// Print shell completions
    #[command(after_help = "Example:
  npk-facts completions bash > ~/.local/share/bash-completion/completions/npk-facts")]
    Completions {
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let Cli { command, shared } = Cli::parse();
    let missing = shared.missing_folders();
    let checker = shared.checker();
    let work = || {
        let mut output = Output::new(&checker.progress);
        missing
            .iter()
            .for_each(|it| output.warn(&format!("-I {}: there is no such folder", it.display())));
        run(command, &checker, &mut output)
    };
    output::exit_code(workers::start(checker.jobs).and_then(|it| it.install(work)))
}

fn run(command: Command, checker: &crate::Checker, output: &mut Output) -> Result<Status, Error> {
    match command {
        Command::Check(arguments) => check::run(arguments, false, checker, output),
        Command::Build(arguments) => check::run(arguments, true, checker, output),
        Command::Summary(arguments) => summary::run(&arguments, checker, output),
        Command::Dump(arguments) => dump::run(&arguments, checker, output),
        Command::Query(arguments) => query::run(arguments, checker, output),
        Command::Explain(arguments) => explain::run(arguments, output),
        Command::Why(arguments) => why::run(arguments, checker, output),
        Command::WhyNot(arguments) => why_not::run(arguments, checker, output),
        Command::Rules(command) => rules::run(command, checker, output),
        Command::Diff(arguments) => diff::run(&arguments, checker, output),
        Command::Solve(arguments) => solve::run(&arguments, checker, output),
        Command::Lsp(_) => {
            output.clear_progress();
            lsp::run(checker)
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(
                shell,
                &mut Cli::command(),
                env!("CARGO_PKG_NAME"),
                &mut script,
            );
            output.write(|out| out.write_all(&script)).map(|()| Status::Clean)
        }
    }
}
