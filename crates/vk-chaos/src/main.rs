//! The `vk-chaos` command.
#![forbid(unsafe_code)]

use clap::{Args, Parser};
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::{self, Command, ExitStatus};
use vk_chaos::{Chaos, SCENARIOS};

const ARGUMENTS: &str = "\
WHEN picks calls: once (the 5th), N (the Nth), N+ (from the Nth on), forever, every-N, or bursts (seeded).
SPAN is FRAME[:MS]: after that many presents (0 is start-up), for that long or else for good.";

/// Runs any Vulkan program on a driver that misbehaves as far as the specification allows.
#[derive(Parser)]
#[command(version)]
enum Cli {
    /// Run a program under scenarios, and exit with its exit code
    Run(RunOptions),
    /// Describe the scenarios
    List,
}

#[derive(Args)]
struct RunOptions {
    /// What the driver does; may be repeated (see `vk-chaos list`)
    #[arg(long, short, required = true, value_name = "NAME[=ARG][,NAME...]")]
    scenario: Vec<String>,
    /// The seed of every random choice
    #[arg(long, default_value_t = 0, value_name = "N")]
    seed: u64,
    /// The real driver's manifest [default: the best of VK_DRIVER_FILES or of the system's]
    #[arg(long, value_name = "ICD.json")]
    driver: Option<PathBuf>,
    /// Write the driver's counters to this file
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// The program and its arguments
    #[arg(last = true, required = true, value_name = "PROGRAM")]
    program: Vec<OsString>,
}

fn main() {
    match Cli::parse() {
        // A closed pipe only means that the reader has seen enough.
        Cli::List => drop(list(&mut io::stdout().lock())),
        Cli::Run(options) => process::exit(run(options).unwrap_or_else(|error| {
            eprintln!("vk-chaos: {error}");
            2
        })),
    }
}

fn list(out: &mut impl Write) -> io::Result<()> {
    for scenario in SCENARIOS {
        let default = scenario.default_argument().map(|argument| format!("  (default {argument})"));
        writeln!(out, "{}{}\n    {}", scenario.usage(), default.unwrap_or_default(), scenario.description())?;
    }
    writeln!(out, "\n{ARGUMENTS}")
}

fn run(options: RunOptions) -> Result<i32, vk_chaos::Error> {
    let mut chaos = Chaos::new().scenario(options.scenario.join(",")).seed(options.seed);
    if let Some(driver) = options.driver {
        chaos = chaos.driver(driver);
    }
    if let Some(report) = options.report {
        chaos = chaos.report_file(report);
    }
    let mut command = Command::new(&options.program[0]);
    let run = chaos.apply(command.args(&options.program[1..]))?;
    let status = match command.status() {
        Ok(status) => status,
        Err(error) => {
            eprintln!("vk-chaos: cannot start {}: {error}", options.program[0].display());
            return Ok(127);
        }
    };
    match run.report() {
        Ok(report) => report.violations().iter().for_each(|violation| eprintln!("vk-chaos: violation: {violation}")),
        Err(_) => eprintln!("vk-chaos: the program never loaded a Vulkan driver"),
    }
    Ok(exit_code(status))
}

/// A death by signal becomes 128 plus its number, as in a shell.
fn exit_code(status: ExitStatus) -> i32 {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        eprintln!("vk-chaos: the program ended with {status}");
        return 128 + signal;
    }
    status.code().unwrap_or(1)
}
