//! A worker's own side. One thread listens, one compiles, and one watches what that spends.

use std::fs::File;
use std::io::{self, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use super::system;
use super::wire::{self, Reply, Request};
use crate::limits::{Limits, STACK_BYTES};
use crate::translate::translate;

/// How often the limits are checked. Memory can grow by a few MiB in this time.
pub(super) const WATCH_PERIOD: Duration = Duration::from_millis(2);

/// A worker that a shader has left larger than this ends, which gives the memory back.
const MAX_IDLE_BYTES: u64 = 256 << 20;

/// One job's allowance, as readings of the process's counters.
#[derive(Clone, Copy)]
struct Allowance {
    processor_time: Duration,
    memory_bytes: u64,
}

impl Allowance {
    fn new(limits: Limits, bytes_at_start: u64) -> Self {
        Self {
            processor_time: system::processor_time().saturating_add(limits.processor_time),
            memory_bytes: bytes_at_start.saturating_add(limits.memory_bytes),
        }
    }

    fn enforce(self) {
        if system::memory_bytes() > self.memory_bytes {
            system::exit(wire::OUT_OF_MEMORY);
        }
        if system::processor_time() > self.processor_time {
            system::exit(wire::OUT_OF_TIME);
        }
    }
}

/// Compiles what comes on standard input, and exits when that closes, even in the middle of a job.
pub(super) fn serve() -> ! {
    let Ok(mut output) = system::prepare_worker(wire::OUT_OF_MEMORY) else { system::exit(wire::OUT_OF_MEMORY) };
    let (request_sender, requests) = mpsc::channel();
    let (allowance_sender, allowances) = mpsc::channel();
    let compile = move || {
        _ = compile_each(&requests, &allowance_sender, &mut output);
        system::exit(0)
    };
    if thread::Builder::new().spawn(move || watch(&allowances)).is_err()
        || thread::Builder::new().stack_size(STACK_BYTES).spawn(compile).is_err()
    {
        system::exit(wire::OUT_OF_MEMORY);
    }
    let mut input = io::stdin().lock();
    while Request::receive(&mut input).is_ok_and(|request| request_sender.send(request).is_ok()) {}
    system::exit(0)
}

/// Enforces each allowance until a `None` follows it.
fn watch(allowances: &Receiver<Option<Allowance>>) {
    while let Ok(Some(allowance)) = allowances.recv() {
        while let Err(RecvTimeoutError::Timeout) = allowances.recv_timeout(WATCH_PERIOD) {
            allowance.enforce();
        }
    }
}

fn compile_each(requests: &Receiver<Request>, allowances: &Sender<Option<Allowance>>, output: &mut File) -> Option<()> {
    let bytes_at_start = system::memory_bytes();
    output.write_all(wire::GREETING).ok()?;
    while system::memory_bytes().saturating_sub(bytes_at_start) <= MAX_IDLE_BYTES {
        let Request::Compile(job) = requests.recv().ok()? else { return None };
        let allowance = Allowance::new(job.limits, bytes_at_start);
        allowances.send(Some(allowance)).ok()?;
        let outcome = translate(&job, |include| {
            Reply::Include(include).send(output).ok()?;
            let Request::Answer(answer) = requests.recv().ok()? else { return None };
            answer
        });
        allowances.send(None).ok()?;
        allowance.enforce();
        Reply::Done(outcome).send(output).ok()?;
    }
    Some(())
}
