//! The book's later chapters, each a program of its own.
#![forbid(unsafe_code)]

mod chapters;
mod support;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;
use clap::builder::PossibleValuesParser;

use crate::chapters::CHAPTERS;
use crate::support::App;

/// The book's later chapters. Escape closes the window; F11 toggles full screen.
#[derive(Parser)]
#[command(version)]
struct Options {
    /// The chapter to run
    #[arg(required_unless_present = "list", value_parser = PossibleValuesParser::new(CHAPTERS.iter().map(|(name, _)| name)))]
    name: Option<String>,
    /// Print the chapters' names, and exit
    #[arg(long)]
    list: bool,
    #[command(flatten)]
    app: App,
}

fn main() -> ExitCode {
    let Options { name, list, mut app } = Options::parse();
    match CHAPTERS.iter().find(|(known, _)| !list && Some(*known) == name.as_deref()) {
        Some((name, run)) => {
            app.title = name;
            shell::main(|| run(&app))
        }
        None => {
            // A closed pipe, as from `head`, is no error.
            let _ = CHAPTERS.iter().try_for_each(|(name, _)| writeln!(std::io::stdout(), "{name}"));
            ExitCode::SUCCESS
        }
    }
}
