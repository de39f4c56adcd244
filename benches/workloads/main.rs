//! Times the release binary from start to exit, and checks each answer.
//!
//! ```text
//! cargo bench                          every workload
//! cargo bench -- solve nll-facts       both engines on a folder of rustc's facts
//! cargo bench -- print mixed 10000     the text of one workload
//! ```

mod shapes;

use std::path::Path;
use std::process::{Command, Output};
use std::time::{Duration, Instant};

const BINARY: &str = env!("CARGO_BIN_EXE_npk-facts");

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|it| it != "--bench").collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["print", shape, size] => {
            let text = shapes::generate(shape, size.parse().expect("a size"));
            print!("{}", text.unwrap_or_else(|| panic!("the shapes are {:?}", shapes::SHAPES)));
        }
        ["solve", folder] => compare_engines(folder),
        _ => check_workloads(),
    }
}

/// The median wall time of some runs, after one to warm the caches, and what that one printed.
fn time(runs: usize, program: &str, arguments: &[&str]) -> Option<(Duration, Output)> {
    let run = || Command::new(program).args(arguments).output().ok();
    let output = run()?;
    let mut times: Vec<Duration> = (0..runs)
        .map(|_| {
            let started = Instant::now();
            run();
            started.elapsed()
        })
        .collect();
    times.sort();
    Some((times[runs / 2], output))
}

/// Peak resident memory in MiB, where GNU time is there to tell.
fn peak_memory(arguments: &[&str]) -> Option<f64> {
    let output =
        Command::new("/usr/bin/time").args(["-f", "%M", BINARY]).args(arguments).output().ok()?;
    let kilobytes: f64 = String::from_utf8_lossy(&output.stderr).lines().last()?.parse().ok()?;
    Some(kilobytes / 1024.0)
}

/// Prints one workload's line, and returns its seconds and MiB.
fn check(path: &Path, shape: &str, size: usize) -> (f64, f64) {
    let text = shapes::generate(shape, size).expect("a known shape");
    std::fs::write(path, &text).expect("a writable folder");
    let arguments = ["check", "--format", "short", &path.to_string_lossy()];
    let (took, output) = time(21, BINARY, &arguments).expect("the binary runs");
    let found = String::from_utf8_lossy(&output.stdout).lines().count();
    assert_eq!(found, text.matches("//~").count(), "{shape} {size} has a wrong answer");
    let (seconds, memory) = (took.as_secs_f64(), peak_memory(&arguments).unwrap_or(f64::NAN));
    println!(
        "{shape:>6} {size:>6} {:>8} lines {:>8.1} ms {memory:>7.1} MiB",
        text.lines().count(),
        seconds * 1e3
    );
    (seconds, memory)
}

fn check_workloads() {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let path = folder.path().join("workload.npk");
    check(&path, "mixed", 10);
    check(&path, "chain", 10_000);
    let (seconds, _) = check(&path, "mixed", 10_000);
    if let Some((gzip, _)) = time(21, "gzip", &["-6", "-c", &path.to_string_lossy()]) {
        println!("  {:.1} times gzip -6, which takes {gzip:.1?}", seconds / gzip.as_secs_f64());
    }
    for (shape, size) in [("mixed", 3000), ("long", 2000), ("chain", 3000), ("live", 300)] {
        let (small, large) = (check(&path, shape, size), check(&path, shape, 10 * size));
        println!(
            "  {:.1} times the time, {:.1} times the memory",
            large.0 / small.0,
            large.1 / small.1
        );
    }
}

fn compare_engines(folder: &str) {
    let [ours, theirs] = ["datafrog", "polonius"].map(|engine| {
        time(5, BINARY, &["solve", "--jobs", "1", "--engine", engine, folder])
            .expect("the binary runs")
    });
    assert!(ours.1.status.code() != Some(2) && ours.1 == theirs.1, "the engines fail or disagree");
    println!(
        "datafrog {:.2?}, polonius {:.2?}: {:.1} times as fast",
        ours.0,
        theirs.0,
        theirs.0.div_duration_f64(ours.0)
    );
}
