//! The program's side of a worker.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use super::startup;
use super::wire::{self, Reply};
use crate::error::ErrorKind;
use crate::job::{Includes, Job, Outcome};
use crate::limits::Limits;

/// A worker watches its own limits. One that is stuck, or leaves the work to this side through its includes, is given
/// up after this long, and a multiple of its limit of time, both of which allow for a busy machine.
const STUCK_TIME: Duration = Duration::from_secs(60);
const STUCK_MULTIPLE: u32 = 10;

/// The most that one step of a wait counts for, so that time spent suspended or in a debugger counts for little.
const LONGEST_STEP: Duration = Duration::from_secs(1);

/// The time that is left to wait for a worker and to answer it.
pub(super) struct Patience {
    left: Duration,
    last_step: Instant,
}

impl Patience {
    fn new(left: Duration) -> Self {
        Self { left, last_step: Instant::now() }
    }

    pub fn for_job(limits: Limits) -> Self {
        Self::new(limits.processor_time.saturating_mul(STUCK_MULTIPLE).max(STUCK_TIME))
    }

    /// Counts the time since the last step, and says whether any is left.
    pub fn step(&mut self) -> bool {
        let before = std::mem::replace(&mut self.last_step, Instant::now());
        self.left = self.left.saturating_sub((self.last_step - before).min(LONGEST_STEP));
        !self.left.is_zero()
    }
}

enum Event {
    Greeted,
    Replied(Reply),
}

pub(super) struct Worker {
    child: Child,
    requests: Box<dyn Write + Send>,
    events: Receiver<Event>,
}

/// The command that starts this executable again, and the way to write to what it starts.
#[cfg(unix)]
fn own_executable() -> io::Result<(Command, Box<dyn Write + Send>)> {
    use std::os::unix::{net::UnixStream, process::CommandExt};
    // This path still works after a rebuild has replaced the file.
    let mut command = Command::new("/proc/self/exe");
    // Unlike a pipe, a socket raises no SIGPIPE when the worker has gone.
    let (ours, theirs) = UnixStream::pair()?;
    command.arg0("vk-glsl-worker").stdin(std::os::fd::OwnedFd::from(theirs));
    Ok((command, Box::new(ours)))
}

#[cfg(windows)]
fn own_executable() -> io::Result<(Command, Box<dyn Write + Send>)> {
    let mut command = Command::new(std::env::current_exe()?);
    let (theirs, ours) = io::pipe()?;
    super::without_console(&mut command).stdin(theirs);
    Ok((command, Box::new(ours)))
}

#[cfg(not(any(unix, windows)))]
fn own_executable() -> io::Result<(Command, Box<dyn Write + Send>)> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Passes on what a worker says, until it ends or talks nonsense.
fn listen(output: impl Read, events: &Sender<Event>) -> Option<()> {
    let mut output = BufReader::new(output);
    let mut line = Vec::new();
    while !line.ends_with(wire::GREETING) {
        line.clear();
        output.read_until(b'\n', &mut line).ok().filter(|&length| length > 0)?;
    }
    events.send(Event::Greeted).ok()?;
    loop {
        events.send(Event::Replied(Reply::receive(&mut output).ok()?)).ok()?;
    }
}

impl Worker {
    /// Starts a worker. `None` means that this program can never have one.
    pub fn start() -> io::Result<Option<Self>> {
        use io::ErrorKind::{NotFound, PermissionDenied, Unsupported};
        if !startup::can_become_worker() {
            return Ok(None);
        }
        let mut worker = match Self::spawn() {
            Err(cause) if matches!(cause.kind(), NotFound | PermissionDenied | Unsupported) => return Ok(None),
            other => other?,
        };
        match worker.next_event(&mut Patience::new(STUCK_TIME)) {
            Ok(_) => Ok(Some(worker)),
            Err(RecvTimeoutError::Timeout) => Err(io::ErrorKind::TimedOut.into()),
            Err(RecvTimeoutError::Disconnected) => match worker.end()? {
                // Under an emulator or a loader, the executable is that tool, which asks for arguments and exits.
                status if status.code().is_some_and(|code| code != wire::OUT_OF_MEMORY) => Ok(None),
                status => Err(io::Error::other(format!("it ended with {status}"))),
            },
        }
    }

    fn spawn() -> io::Result<Self> {
        let (mut command, requests) = own_executable()?;
        let (output, their_output) = io::pipe()?;
        let child = command.env(wire::WORKER_VARIABLE, "1").stdout(their_output).stderr(Stdio::null()).spawn()?;
        let (sender, events) = mpsc::channel();
        let worker = Self { child, requests, events };
        thread::Builder::new().name("vk-glsl".into()).spawn(move || listen(output, &sender))?;
        Ok(worker)
    }

    fn next_event(&self, patience: &mut Patience) -> Result<Event, RecvTimeoutError> {
        while patience.step() {
            match self.events.recv_timeout(LONGEST_STEP) {
                Err(RecvTimeoutError::Timeout) => {}
                other => return other,
            }
        }
        Err(RecvTimeoutError::Timeout)
    }

    /// After an error the worker is of no more use.
    pub fn run(&mut self, job: &Job, includes: &mut dyn Includes) -> Result<Outcome, ErrorKind> {
        let out_of_time = ErrorKind::TimeLimit { limit: job.limits.processor_time };
        let mut patience = Patience::for_job(job.limits);
        let mut sent = wire::send_job(&mut self.requests, job);
        while sent.is_ok() {
            match self.next_event(&mut patience) {
                Ok(Event::Replied(Reply::Done(outcome))) => return Ok(outcome),
                Ok(Event::Replied(Reply::Include(include))) => {
                    sent = wire::send_answer(&mut self.requests, includes.answer(&include));
                }
                Err(RecvTimeoutError::Timeout) => return Err(out_of_time),
                Ok(Event::Greeted) | Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        Err(match self.end() {
            Ok(status) if status.code() == Some(wire::OUT_OF_TIME) => out_of_time,
            Ok(status) if status.code() == Some(wire::OUT_OF_MEMORY) => {
                ErrorKind::MemoryLimit { limit: job.limits.memory_bytes }
            }
            Ok(status) => ErrorKind::Crashed { status: status.to_string() },
            Err(cause) => ErrorKind::Crashed { status: cause.to_string() },
        })
    }

    /// A worker that is already exiting keeps its own status.
    fn end(&mut self) -> io::Result<std::process::ExitStatus> {
        if self.child.try_wait()?.is_none() {
            _ = self.child.kill();
        }
        self.child.wait()
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        _ = self.end();
    }
}
