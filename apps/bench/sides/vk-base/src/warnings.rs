//! Turns the library's warnings into failures. A barrier that it had to add would be work that `ash` does not do.

use anyhow::{Result, anyhow};
use log::{Level, Log, Metadata, Record};

struct ToRunner;

impl Log for ToRunner {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.level() <= Level::Warn
    }

    /// The runner fails at any line that is no reply, and quotes it.
    fn log(&self, record: &Record) {
        println!("{}: {}", record.level(), record.args());
    }

    fn flush(&self) {}
}

pub fn fail_the_run() -> Result<()> {
    log::set_max_level(Level::Warn.to_level_filter());
    log::set_logger(&ToRunner).map_err(|error| anyhow!("{error}"))
}
