//! One side doing one job, in a process of its own.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStderr, ChildStdout, Command, Stdio};
use std::thread::JoinHandle;
use std::time::Duration;
use std::{env, fs, thread};

use anyhow::{Context, Result, bail, ensure};
use serde::de::DeserializeOwned;
use workload::frame::Output;
use workload::protocol::{Request, Round, Sample};
use workload::{Job, Picture};

use crate::driver::{Driver, SHIM_CHATTER};
use crate::xvfb::Xvfb;

/// Keeps glibc's heap steady, since the drivers allocate per command.
///
/// Freed memory stays mapped, so that rounds take no page faults, and it is merged at once: with
/// fast bins, the heap gets more scattered each round and ash slows down as much as threefold.
const MALLOC_TUNING: &str = "glibc.malloc.trim_threshold=4294967296:\
    glibc.malloc.mmap_threshold=33554432:glibc.malloc.mxfast=0";

/// How long the X server may take to show a frame that has been presented.
const PRESENT_DELAY: Duration = Duration::from_millis(200);

/// How many bytes of unexpected output an error quotes.
const LONGEST_MESSAGE: u64 = 2000;

/// What to run.
#[derive(Clone, Copy, Debug)]
pub struct Entry<'a> {
    pub side: &'a str,
    pub job: Job,
}

/// How to run it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Launch<'a> {
    /// A program and its arguments, to which the side's command line is appended.
    pub wrapper: &'a [String],
    pub variables: &'a [(&'a str, &'a str)],
    pub driver: Driver,
}

pub struct Process {
    side: String,
    child: Child,
    replies: BufReader<ChildStdout>,
    error_relay: Option<JoinHandle<()>>,
    xvfb: Option<Xvfb>,
}

impl Process {
    pub fn start(Entry { side, job }: Entry, launch: Launch) -> Result<Self> {
        let program = env::current_exe()?.with_file_name(format!("side-{side}"));
        ensure!(program.exists(), "there is no side named {side}: {} is missing", program.display());
        // `env` runs its arguments, so no wrapper is no special case.
        let mut command = Command::new("env");
        command.args(launch.wrapper).arg(program).arg(serde_json::to_string(&job)?);
        command.env("GLIBC_TUNABLES", MALLOC_TUNING).env("LP_NUM_THREADS", "1");
        // Turns off the layer that Mesa adds to every instance.
        command.env("NODEVICE_SELECT", "1");
        for variable in ["VK_INSTANCE_LAYERS", "VK_LOADER_LAYERS_ENABLE", "DISPLAY", "WAYLAND_DISPLAY"] {
            command.env_remove(variable);
        }
        launch.driver.select(&mut command)?;
        command.envs(launch.variables.iter().copied());
        let xvfb = matches!(job, Job::Frame { output: Output::Windowed, .. })
            .then(|| Xvfb::start(&one_core()?))
            .transpose()?;
        if let Some(xvfb) = &xvfb {
            command.env("DISPLAY", &xvfb.display).env("XDG_SESSION_TYPE", "x11");
        }
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        let error_relay = child.stderr.take().map(|errors| thread::spawn(|| relay(errors)));
        let replies = BufReader::new(child.stdout.take().context("the side has no output")?);
        Ok(Self { side: side.into(), child, replies, error_relay, xvfb })
    }

    fn ask<Reply: DeserializeOwned>(&mut self, request: Request) -> Result<Reply> {
        let input = self.child.stdin.as_mut().context("the side has no input")?;
        let sent = input.write_all((serde_json::to_string(&request)? + "\n").as_bytes());
        let mut reply = String::new();
        if sent.is_err() || self.replies.read_line(&mut reply)? == 0 {
            bail!("{} ended early, with {}", self.side, self.child.wait()?);
        }
        serde_json::from_str(&reply).or_else(|_| {
            // The validation layer writes to the same stream, and its messages run over lines.
            drop(self.child.stdin.take());
            self.replies.by_ref().take(LONGEST_MESSAGE).read_to_string(&mut reply)?;
            bail!("{} printed: {}", self.side, reply.trim_end())
        })
    }

    pub fn round(&mut self, round: Round) -> Result<Sample> {
        self.ask(Request::Round(round))
    }

    /// Has the side check its work, and returns its picture if the job draws one.
    pub fn proof(&mut self) -> Result<Option<Picture>> {
        let picture = self.ask(Request::Proof)?;
        let Some(xvfb) = &self.xvfb else {
            return Ok(picture);
        };
        thread::sleep(PRESENT_DELAY);
        xvfb.picture().map(Some)
    }

    /// One of the process's files in `/proc`.
    pub fn proc_file(&self, name: &str) -> Result<String> {
        Ok(fs::read_to_string(format!("/proc/{}/{name}", self.child.id()))?)
    }

    /// The most memory that the process has had resident, the driver's included.
    pub fn peak_bytes(&self) -> Result<f64> {
        let status = self.proc_file("status")?;
        let kibibytes = field(&status, "VmHWM:")?.trim_end_matches(" kB").parse::<f64>()?;
        Ok(kibibytes * 1024.0)
    }

    /// Lets the side tear down, which it must do cleanly and silently.
    pub fn finish(mut self) -> Result<()> {
        drop(self.child.stdin.take());
        let mut last_words = String::new();
        self.replies.read_to_string(&mut last_words)?;
        let status = self.child.wait()?;
        ensure!(last_words.is_empty(), "{} printed: {last_words}", self.side);
        ensure!(status.success(), "{} ended with {status}", self.side);
        Ok(())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Neither does anything after `finish`.
        let _ = self.child.kill();
        let _ = self.child.wait();
        let _ = self.error_relay.take().map(JoinHandle::join);
    }
}

fn relay(errors: ChildStderr) {
    let lines = BufReader::new(errors).split(b'\n').map_while(Result::ok);
    for line in lines.filter(|line| line != SHIM_CHATTER.as_bytes()) {
        eprintln!("{}", String::from_utf8_lossy(&line));
    }
}

fn field<'a>(status: &'a str, name: &str) -> Result<&'a str> {
    let value = status.lines().find_map(|line| line.strip_prefix(name));
    value.map(str::trim).with_context(|| format!("the process's status has no {name}"))
}

/// A wrapper that holds a program, with all its threads, to the last core that the runner may use.
pub fn one_core() -> Result<Vec<String>> {
    let status = fs::read_to_string("/proc/self/status")?;
    let core = field(&status, "Cpus_allowed_list:")?.rsplit([',', '-']).next().unwrap_or_default();
    Ok(["taskset", "--cpu-list", core].map(String::from).to_vec())
}
