//! What the apps share: their flags, the window or its headless stand-in, and error reporting.
#![forbid(unsafe_code)]

mod flags;
mod host;

use std::process::ExitCode;

pub use flags::Flags;
pub use host::{Host, was_pressed};

/// Runs a program with logging on, and turns an error into a short message and a failing exit code.
pub fn main(program: impl FnOnce() -> vk_base::Result<()>) -> ExitCode {
    env_logger::Builder::from_env(env_logger::Env::default().default_filter_or("info")).init();
    let Err(error) = program() else { return ExitCode::SUCCESS };
    eprintln!("error: cannot {}: {}\nto fix: {}", error.action(), error.problem(), error.remedy());
    log::debug!("the call was at {}", error.location());
    ExitCode::FAILURE
}
