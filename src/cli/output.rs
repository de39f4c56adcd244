//! Standard output and error, the progress bar, and the exit status.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::mpsc;
use std::thread::JoinHandle;
use std::time::Duration;

use anstream::{AutoStream, ColorChoice};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use rustc_hash::FxHashSet;

use crate::Error;
use crate::analysis::Analysis;
use crate::error::Cause;
use crate::report::human;

/// A run that is over sooner never shows the bar.
const PATIENCE: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    Clean = 0,
    ErrorsFound = 1,
    CouldNotRun = 2,
}

impl Status {
    pub fn of(has_errors: bool) -> Status {
        if has_errors { Status::ErrorsFound } else { Status::Clean }
    }
}

pub(super) struct Output {
    /// Dropping the sender makes the thread clear the bar and end.
    progress: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
    /// The files of `-D` that this run has written to.
    pub written: FxHashSet<PathBuf>,
}

impl Output {
    pub fn new(bar: &ProgressBar) -> Output {
        let progress = io::stderr().is_terminal().then(|| {
            let (bar, (sender, stop)) = (bar.clone(), mpsc::channel());
            (sender, std::thread::spawn(move || show_progress(&bar, &stop)))
        });
        Output { progress, written: FxHashSet::default() }
    }

    pub fn clear_progress(&mut self) {
        if let Some((sender, thread)) = self.progress.take() {
            drop(sender);
            let _ = thread.join();
        }
    }

    /// Writes to standard output. A reader that has stopped listening is no failure.
    pub fn write(
        &mut self,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        self.send(io::stdout().lock(), write)
    }

    /// Writes text with colours, which are stripped unless a terminal wants them.
    pub fn write_styled(
        &mut self,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        if AutoStream::choice(&io::stdout()) != ColorChoice::Never {
            return self.send(anstream::stdout().lock(), write);
        }
        // Stripping as it goes would take a system call for each coloured stretch.
        let mut plain = AutoStream::never(Vec::new());
        write(&mut plain).map_err(Error::output)?;
        self.write(|out| out.write_all(&plain.into_inner()))
    }

    fn send(
        &mut self,
        to: impl Write,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        self.clear_progress();
        let mut buffered = BufWriter::new(to);
        match write(&mut buffered).and_then(|()| buffered.flush()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Error::output(error)),
            _ => Ok(()),
        }
    }

    pub fn write_json(&mut self, value: &serde_json::Value) -> Result<(), Error> {
        self.write(|out| writeln!(out, "{value:#}"))
    }

    /// Writes a line to standard error.
    pub fn remark(&mut self, text: impl std::fmt::Display) {
        self.clear_progress();
        let _ = writeln!(anstream::stderr(), "{text}");
    }

    /// Tells of something that is allowed, but is probably not what was meant.
    pub fn warn(&mut self, message: &str) {
        self.remark(human::plain_warning(message));
    }

    /// Shows what could not be done, after the results of all that could.
    pub fn failures(&mut self, failures: &[Error]) -> Status {
        failures.iter().for_each(|failure| self.remark(describe(failure)));
        if failures.is_empty() { Status::Clean } else { Status::CouldNotRun }
    }

    /// Ends a command that analysed source.
    pub fn conclude(&mut self, mut analysis: Analysis, status: Status) -> Status {
        if let Err(error) = self.write_outputs(&mut analysis) {
            analysis.failures.push(error);
        }
        if analysis.options.times_rules {
            self.remark(analysis.timings.to_string().trim_end());
        }
        if analysis.rules.program.relations().filter(|(_, it)| it.is_output).count() == 1 {
            self.warn("`--rules-dir` has replaced every built-in check; to add to them, use `--rules FILE`");
        }
        if let Some(config) = &analysis.config {
            for folder in config.include.iter().filter(|it| !it.join(".").is_dir()) {
                let (name, folder) = (config.name(), folder.display());
                self.warn(&format!(
                    "{name}: `include` names {folder}, but there is no such folder"
                ));
            }
        }
        let status = status.max(self.failures(&analysis.failures));
        // The process is about to end, and freeing a large program piece by piece takes a while.
        std::mem::forget(analysis);
        status
    }

    /// Ends a command that prints no diagnostics, and so must say if it saw only part of a file.
    pub fn conclude_with_load_problems(&mut self, analysis: Analysis) -> Status {
        let status = self.load_problems(&analysis);
        self.conclude(analysis, status)
    }

    /// Shows what went wrong before any rule ran.
    pub fn load_problems(&mut self, analysis: &Analysis) -> Status {
        let mut report = analysis.load_report();
        analysis.apply_levels(&mut report);
        report.diagnostics().iter().for_each(|diagnostic| self.remark(diagnostic));
        Status::of(report.has_errors())
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        self.clear_progress();
    }
}

fn show_progress(bar: &ProgressBar, stop: &mpsc::Receiver<()>) {
    let mut wait = PATIENCE;
    while stop.recv_timeout(wait) == Err(mpsc::RecvTimeoutError::Timeout) {
        if wait == PATIENCE {
            let style = ProgressStyle::with_template("{spinner} {msg:16} [{bar:30}] {elapsed}");
            style.into_iter().for_each(|style| bar.set_style(style.progress_chars("=> ")));
            bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        bar.tick();
        wait = PATIENCE / 5;
    }
    bar.finish_and_clear();
}

fn describe(error: &Error) -> String {
    match &error.0 {
        Cause::Rules(errors) => {
            errors.iter().map(human::rule_error).collect::<Vec<_>>().join("\n\n")
        }
        Cause::Located(mistake) => human::mistake(mistake),
        Cause::Several(errors) => errors.iter().map(describe).collect::<Vec<_>>().join("\n"),
        other => human::plain_error(&other.to_string()),
    }
}

pub(super) fn exit_code(outcome: Result<Status, Error>) -> ExitCode {
    let status = outcome.unwrap_or_else(|error| {
        Output { progress: None, written: FxHashSet::default() }.failures(&[error])
    });
    ExitCode::from(status as u8)
}
