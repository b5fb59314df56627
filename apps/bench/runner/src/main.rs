//! Measures a side of the benchmark against raw `ash`, vulkano and wgpu, and prints a table.
#![forbid(unsafe_code)]

mod callgrind;
mod contest;
mod load;
mod process;
mod rows;
mod stats;
mod table;
mod validate;
mod xvfb;

use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

use crate::load::Load;
use crate::rows::{Bench, Row};
use crate::table::Table;

/// Compares vk-base with raw ash, vulkano and wgpu, and prints a Markdown table.
#[derive(Parser)]
#[command(bin_name = "./dev bench")]
struct Options {
    /// Exit with status 1 if a target is missed
    #[arg(long)]
    check: bool,
    /// Run only these rows [default: all but clean-build]
    #[arg(long, value_delimiter = ',', value_name = "ROW,...")]
    rows: Vec<Row>,
    /// The side to judge; `ash` compares ash with itself, which shows the method's own error
    #[arg(long, default_value = "vk-base", value_name = "SIDE")]
    subject: String,
    /// Leave vulkano and wgpu out, and with them the targets that need them
    #[arg(long)]
    no_peers: bool,
    /// Measure this many times as long, for steadier figures
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=100))]
    patience: u32,
    /// Measure nothing; run each workload of the subject under the validation layer
    #[arg(long, conflicts_with_all = ["check", "rows"])]
    validate: bool,
}

fn run(options: Options) -> Result<ExitCode> {
    if options.validate {
        validate::run(&options.subject)?;
        return Ok(ExitCode::SUCCESS);
    }
    let bench = Bench { subject: &options.subject, peers: !options.no_peers, patience: options.patience };
    let rows = if options.rows.is_empty() { Row::all_but_slow() } else { options.rows };
    let mut table = Table::new(bench.subject);
    let mut failed = false;
    for row in rows {
        let load = Load::watch()?;
        // A broken row does not cost the figures of the others.
        match row.measure(&bench) {
            Ok(lines) => table.extend(lines),
            Err(error) => {
                eprintln!("bench: {row:?} failed: {error:#}");
                failed = true;
            }
        }
        eprintln!("bench: {row:?} {}", load.report()?);
    }
    print!("{table}");
    Ok(match (failed, options.check && table.has_miss()) {
        (true, _) => ExitCode::from(2),
        (false, true) => ExitCode::FAILURE,
        (false, false) => ExitCode::SUCCESS,
    })
}

fn main() -> ExitCode {
    run(Options::parse()).unwrap_or_else(|error| {
        eprintln!("bench: {error:#}");
        ExitCode::from(2)
    })
}
