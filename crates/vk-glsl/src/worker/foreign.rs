//! Runs another program within the limits that a worker keeps by itself.

use std::process::{Child, ExitStatus};
use std::thread;

use super::process::Patience;
use super::serve::WATCH_PERIOD;
use super::system;
use crate::error::ErrorKind;
use crate::limits::Limits;

/// Waits for a process, and ends it if it goes past a limit.
pub(crate) fn wait_within(mut child: Child, limits: Limits) -> Result<ExitStatus, ErrorKind> {
    let mut patience = Patience::for_job(limits);
    let fault = loop {
        let (processor_time, memory_bytes) = system::usage_of(&child);
        if memory_bytes > limits.memory_bytes {
            break ErrorKind::MemoryLimit { limit: limits.memory_bytes };
        }
        if processor_time > limits.processor_time || !patience.step() {
            break ErrorKind::TimeLimit { limit: limits.processor_time };
        }
        match child.try_wait() {
            Ok(Some(status)) => return Ok(status),
            Ok(None) => thread::sleep(WATCH_PERIOD),
            Err(cause) => break ErrorKind::CannotStart(cause),
        }
    };
    _ = child.kill();
    _ = child.wait();
    Err(fault)
}
