//! Measures a side of the benchmark against raw `ash`, vulkano and wgpu, and prints a table.
#![forbid(unsafe_code)]

mod callgrind;
mod contest;
mod driver;
mod load;
mod process;
mod rows;
mod stats;
mod table;
mod validate;
mod xvfb;

use std::process::ExitCode;

use anyhow::Result;
use clap::{Parser, ValueEnum};
use workload::meshes::Memory;

use crate::load::Load;
use crate::rows::{Bench, PEERS, Row};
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
    /// Run RADV's rows there alone, which proves no picture [default rows: RADV's]
    #[arg(long)]
    radv_only: bool,
    /// Give RADV's draw rows only such buffers [default: each in turn]
    #[arg(long, value_name = "KIND")]
    memory: Option<MemoryChoice>,
    /// Count own instructions per item in RADV's rows in place of time, and keep the profiles [default rows: RADV's]
    #[arg(long, conflicts_with = "check")]
    count_instructions: bool,
    /// Measure this many times as long, for steadier figures
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=100))]
    patience: u32,
    /// Measure nothing; run each workload of each side on lavapipe, under the validation layer
    #[arg(long, conflicts_with_all = ["check", "rows", "radv_only", "count_instructions"])]
    validate: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum MemoryChoice {
    Host,
    Device,
}

fn run(options: Options) -> Result<ExitCode> {
    let memories: &[Memory] = match options.memory {
        None => &[Memory::HostVisible, Memory::DeviceLocal],
        Some(MemoryChoice::Host) => &[Memory::HostVisible],
        Some(MemoryChoice::Device) => &[Memory::DeviceLocal],
    };
    if options.validate {
        let peers = PEERS.into_iter().filter(|_| !options.no_peers);
        let others = ["ash"].into_iter().chain(peers).filter(|&side| side != options.subject);
        [options.subject.as_str()]
            .into_iter()
            .chain(others)
            .try_for_each(|side| validate::run(side, &rows::jobs(memories)))?;
        return Ok(ExitCode::SUCCESS);
    }
    let bench = Bench {
        subject: &options.subject,
        peers: !options.no_peers,
        patience: options.patience,
        lavapipe: !options.radv_only,
        memories,
        count_instructions: options.count_instructions,
    };
    let rows = match options.rows {
        chosen if !chosen.is_empty() => chosen,
        _ if options.radv_only || options.count_instructions => Row::on_radv(),
        _ => Row::all_but_slow(),
    };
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
