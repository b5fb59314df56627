//! A side's main loop, with the clocks.

use std::hint::spin_loop;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{env, io, thread};

use anyhow::{Context, Result, ensure};

use crate::callgrind::{bench_round_boundary, start_instrumentation};
use crate::frame::Output;
use crate::meshes::{self, Kind, Memory, Meshes};
use crate::protocol::{Job, Request, Round, Sample};
use crate::scene::Scene;
use crate::submitting::{Submitting, WritingSets};
use crate::{Buffers, Frames, Picture, Recorder, Side, allocations, cpu_work};

/// No timed frame has this seed, so a picture with it is of the last frame.
const PROOF_SEED: u32 = 0x5eed_0000;

/// Opens the side, and does the job named on the command line as the runner asks.
pub fn serve<S: Side>() -> Result<()> {
    let job = env::args().nth(1).context("a side is started by the runner; use ./dev bench")?;
    let job = serde_json::from_str(&job).context("reading the job")?;
    let mut side = S::open(match job {
        Job::Frame { output, .. } => output,
        _ => Output::Headless,
    })?;
    match job {
        Job::Record(shape) => {
            let scene = Scene::new(shape);
            let recorder = side.recorders(&scene, 1)?.pop().context("the side gave no recorder")?;
            answer(Recording(recorder))
        }
        Job::RecordTwice { shape, parallel } => {
            let scene = Scene::new(shape);
            let recorders = side.recorders(&scene, 2)?;
            ensure!(recorders.len() == 2, "the side did not give two recorders");
            answer(Threads { recorders, parallel })
        }
        Job::Frame { output, kind, shader_steps } => {
            answer(Drawing { frames: side.frames(kind)?, output, shader_steps })
        }
        Job::Upload { count, bytes } => {
            // A prime period, so that misplaced bytes show.
            let contents = (0..count * bytes).map(|n| (n % 65_521 % 251) as u8).collect();
            answer(Uploading { buffers: side.buffers()?, contents, bytes })
        }
        Job::Create { count, bytes } => answer(Creating { buffers: side.buffers()?, count, bytes }),
        Job::Meshes(shape) => {
            let meshes = Meshes::new(shape);
            answer(Submitting::new(side.meshes(&meshes)?)?)
        }
        Job::Barriers(textures) => answer(Submitting::new(side.barriers(textures)?)?),
        Job::Passes => answer(Submitting::new(side.passes()?)?),
        Job::Empty => answer(Submitting::new(side.empty()?)?),
        Job::WriteSets { sets, texture_bindings } => {
            let meshes = Meshes::new(meshes::Shape { kind: Kind::Textured, draws: sets, memory: Memory::HostVisible });
            let meshes = Meshes { texture_bindings, ..meshes };
            answer(WritingSets(side.set_writer(&meshes)?))
        }
        Job::Bindless { table, draws } => {
            let meshes = table.meshes(draws);
            answer(Submitting::new(side.meshes(&meshes)?)?)
        }
        Job::WriteSlots { table, draws } => {
            let meshes = table.meshes(draws);
            // A table that has been drawn with has shaders to check its writes against.
            let mut writer = side.set_writer(&meshes)?;
            writer.record().and_then(|()| writer.submit_and_wait())?;
            answer(WritingSets(writer))
        }
    }
}

/// A job that is ready to run.
pub(crate) trait Task {
    /// Does the job `round.repeats` times.
    fn run(&mut self, round: Round) -> Result<Sample>;

    /// Does it once, and either checks the outcome or returns it to be compared.
    fn proof(&mut self) -> Result<Option<Picture>>;
}

fn answer(mut task: impl Task) -> Result<()> {
    for line in io::stdin().lines() {
        let reply = match serde_json::from_str(&line?)? {
            Request::Round(round) => {
                if round.lead_in > 0 {
                    task.run(Round { repeats: round.lead_in, ..round })?;
                }
                start_instrumentation();
                bench_round_boundary();
                let sample = task.run(round)?;
                bench_round_boundary();
                serde_json::to_string(&sample)?
            }
            Request::Proof => serde_json::to_string(&task.proof()?)?,
        };
        println!("{reply}");
    }
    Ok(())
}

pub(crate) fn timed(work: impl FnOnce() -> Result<()>) -> Result<Duration> {
    let start = Instant::now();
    work()?;
    Ok(start.elapsed())
}

/// Averages the durations of the work and of the release.
fn repeat(round: Round, mut once: impl FnMut() -> Result<(Duration, Duration)>) -> Result<Sample> {
    let mut sample = Sample::default();
    for _ in 0..round.repeats {
        let (work, release) = once()?;
        sample.work += work.as_secs_f64() / f64::from(round.repeats);
        sample.release += release.as_secs_f64() / f64::from(round.repeats);
    }
    Ok(sample)
}

struct Recording<'a>(Box<dyn Recorder + 'a>);

impl Task for Recording<'_> {
    fn run(&mut self, round: Round) -> Result<Sample> {
        repeat(round, || Ok((timed(|| self.0.record())?, timed(|| self.0.reset())?)))
    }

    fn proof(&mut self) -> Result<Option<Picture>> {
        self.0.record()?;
        let picture = self.0.picture()?;
        self.0.reset()?;
        Ok(Some(picture))
    }
}

struct Threads<'a> {
    recorders: Vec<Box<dyn Recorder + 'a>>,
    parallel: bool,
}

impl Threads<'_> {
    /// Returns the time from the first thread's start to the last one's end.
    fn on_threads(&mut self, work: impl Fn(&mut dyn Recorder) -> Result<()> + Sync) -> Result<Duration> {
        let threads = if self.parallel { 2 } else { 1 };
        let arrived = AtomicUsize::new(0);
        let run = |share: &mut [Box<dyn Recorder + '_>]| {
            // Spinning keeps the time that a thread takes to wake off the clock.
            arrived.fetch_add(1, Relaxed);
            while arrived.load(Relaxed) < threads {
                spin_loop();
            }
            let start = Instant::now();
            share.iter_mut().try_for_each(|recorder| work(recorder.as_mut()))?;
            anyhow::Ok((start, Instant::now()))
        };
        let (mine, theirs) = self.recorders.split_at_mut(2 / threads);
        thread::scope(|scope| {
            let helper = (threads == 2).then(|| scope.spawn(|| run(theirs)));
            let (start, end) = run(mine)?;
            let Some(helper) = helper else {
                return Ok(end - start);
            };
            let (other_start, other_end) = helper.join().ok().context("a recording thread panicked")??;
            Ok(end.max(other_end) - start.min(other_start))
        })
    }
}

impl Task for Threads<'_> {
    fn run(&mut self, round: Round) -> Result<Sample> {
        repeat(round, || Ok((self.on_threads(|r| r.record())?, self.on_threads(|r| r.reset())?)))
    }

    fn proof(&mut self) -> Result<Option<Picture>> {
        self.on_threads(|recorder| recorder.record())?;
        let picture = self.recorders[0].picture()?;
        ensure!(picture == self.recorders[1].picture()?, "the two recordings draw different pictures");
        self.on_threads(|recorder| recorder.reset())?;
        Ok(Some(picture))
    }
}

struct Drawing<'a> {
    frames: Box<dyn Frames + 'a>,
    output: Output,
    shader_steps: u32,
}

impl Task for Drawing<'_> {
    fn run(&mut self, round: Round) -> Result<Sample> {
        let cpu_steps = cpu_work::steps_for(round.cpu_work);
        let mut prepared = 0;
        let mut prepare = || {
            cpu_work::run(cpu_steps);
            prepared += 1;
            [prepared, self.shader_steps]
        };
        let start = Instant::now();
        let (drawn, allocations) = allocations::count(round.count_allocations, || {
            (0..round.repeats).try_for_each(|_| self.frames.frame(&mut prepare))
        });
        drawn?;
        self.frames.finish()?;
        let work = start.elapsed().as_secs_f64() / f64::from(round.repeats);
        ensure!(prepared == round.repeats, "{prepared} of {} frames were drawn", round.repeats);
        Ok(Sample { work, release: 0.0, allocations })
    }

    fn proof(&mut self) -> Result<Option<Picture>> {
        self.frames.frame(&mut || [PROOF_SEED, self.shader_steps])?;
        self.frames.finish()?;
        (self.output == Output::Headless).then(|| self.frames.picture()).transpose()
    }
}

struct Uploading<'a> {
    buffers: Box<dyn Buffers + 'a>,
    contents: Vec<u8>,
    bytes: usize,
}

impl Task for Uploading<'_> {
    fn run(&mut self, round: Round) -> Result<Sample> {
        repeat(round, || {
            let work = timed(|| self.buffers.upload(self.contents.chunks(self.bytes)))?;
            Ok((work, timed(|| self.buffers.release())?))
        })
    }

    fn proof(&mut self) -> Result<Option<Picture>> {
        // New contents, since reused memory still holds those of the timed rounds.
        self.contents.iter_mut().for_each(|byte| *byte = !*byte);
        self.buffers.upload(self.contents.chunks(self.bytes))?;
        ensure!(self.buffers.read_back()? == self.contents, "the buffers do not hold what was uploaded");
        self.buffers.release()?;
        Ok(None)
    }
}

struct Creating<'a> {
    buffers: Box<dyn Buffers + 'a>,
    count: usize,
    bytes: usize,
}

impl Task for Creating<'_> {
    fn run(&mut self, round: Round) -> Result<Sample> {
        repeat(round, || {
            let work = timed(|| self.buffers.create(self.count, self.bytes))?;
            Ok((work, timed(|| self.buffers.release())?))
        })
    }

    fn proof(&mut self) -> Result<Option<Picture>> {
        self.buffers.create(self.count, self.bytes)?;
        let (found, wanted) = (self.buffers.read_back()?.len(), self.count * self.bytes);
        ensure!(found == wanted, "the buffers hold {found} bytes, not {wanted}");
        self.buffers.release()?;
        Ok(None)
    }
}
