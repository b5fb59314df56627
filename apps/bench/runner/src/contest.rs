//! Takes turns between processes, so that each round sees them all on the same machine.
//!
//! Other programs slow a whole round, and cancel in its ratio. A process can also be lucky for
//! life, in where its heap lies, so a contest replaces its processes several times.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use workload::Picture;
use workload::protocol::{Round, Sample};

use crate::driver::Driver;
use crate::process::{Entry, Launch, Process, one_core};
use crate::stats::Summary;

/// A blank picture, or one of a few flat shapes, proves too little.
const FEWEST_COLORS: usize = 256;
const FEWEST_ROUNDS: usize = 2;

/// How to measure a list of entries.
#[derive(Clone, Copy, Debug)]
pub struct Contest {
    pub round: Round,
    /// How many times the processes are started.
    pub generations: u32,
    /// How long each generation is measured.
    pub time: Duration,
    pub cores: Cores,
    pub driver: Driver,
}

/// How many cores the work needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cores {
    /// All sides are held to the same one. Waking a thread on another is slow and erratic.
    One,
    /// Work on two cores suffers more from other programs than work on one, so they do not cancel
    /// in a ratio. A generation therefore counts as one round, of each entry's best time.
    Two,
}

/// What a contest measured. Both lists are in the order of the entries.
pub struct Outcome {
    rounds: Vec<Vec<Sample>>,
    pub peak_bytes: Vec<f64>,
}

impl Outcome {
    /// Summarises a figure that is worked out within each round.
    pub fn summary(&self, figure: impl Fn(&[Sample]) -> f64) -> Summary {
        Summary::of(self.rounds.iter().map(|samples| figure(samples)))
    }

    /// The sum of a count over all rounds, and the number of rounds.
    pub fn tally(&self, count: impl Fn(&[Sample]) -> u64) -> (u64, usize) {
        (self.rounds.iter().map(|samples| count(samples)).sum(), self.rounds.len())
    }
}

impl Contest {
    pub fn run(self, entries: &[Entry]) -> Result<Outcome> {
        self.run_adjusted(entries, |_| Ok(self.round))
    }

    /// As [`Self::run`], with `next_round` deciding each round, for which it may use the processes.
    pub fn run_adjusted(
        self,
        entries: &[Entry],
        mut next_round: impl FnMut(&mut [Process]) -> Result<Round>,
    ) -> Result<Outcome> {
        let wrapper = if self.cores == Cores::One { one_core()? } else { Vec::new() };
        let launch = Launch { wrapper: &wrapper, driver: self.driver, ..Launch::default() };
        let mut outcome = Outcome { rounds: Vec::new(), peak_bytes: Vec::new() };
        // A shuffled order gives no side a fixed neighbour, nor a fixed beat against the scheduler.
        let mut order: Vec<usize> = (0..entries.len()).collect();
        let mut random = fastrand::Rng::with_seed(1);
        let mut take_turns = |processes: &mut [Process], round| {
            let mut samples = vec![Sample::default(); processes.len()];
            random.shuffle(&mut order);
            for &index in &order {
                samples[index] = processes[index].round(round)?;
            }
            anyhow::Ok(samples)
        };

        for generation in 1..=self.generations {
            let mut processes =
                entries.iter().map(|&entry| Process::start(entry, launch)).collect::<Result<Vec<_>>>()?;
            // The warm-up compiles shaders and grows the heap.
            take_turns(&mut processes, self.round)?;
            let (start, earlier_rounds) = (Instant::now(), outcome.rounds.len());
            while start.elapsed() < self.time || outcome.rounds.len() < earlier_rounds + FEWEST_ROUNDS {
                let round = next_round(&mut processes)?;
                outcome.rounds.push(take_turns(&mut processes, round)?);
            }
            if self.cores == Cores::Two {
                let best = outcome.rounds.drain(earlier_rounds..).reduce(faster_of_each);
                outcome.rounds.extend(best);
            }
            if generation == self.generations {
                outcome.peak_bytes = processes.iter().map(Process::peak_bytes).collect::<Result<_>>()?;
                if self.driver.draws_pixels() {
                    let pictures = processes.iter_mut().map(Process::proof).collect::<Result<Vec<_>>>()?;
                    compare(entries, &pictures)?;
                }
            }
            processes.into_iter().try_for_each(Process::finish)?;
        }
        Ok(outcome)
    }
}

fn faster_of_each(first: Vec<Sample>, second: Vec<Sample>) -> Vec<Sample> {
    first.into_iter().zip(second).map(|(a, b)| if a.work <= b.work { a } else { b }).collect()
}

/// Entries with the same job must have drawn exactly the same picture.
fn compare(entries: &[Entry], pictures: &[Option<Picture>]) -> Result<()> {
    let drawn = || entries.iter().zip(pictures).filter(|(entry, _)| entry.job.has_picture());
    for (entry, picture) in drawn() {
        let picture = picture.as_ref().with_context(|| format!("{} drew no picture", entry.side))?;
        let colors = picture.colors();
        ensure!(colors >= FEWEST_COLORS, "{} drew only {colors} colours in {:?}", entry.side, entry.job);
        for (other, theirs) in drawn().filter(|(other, _)| other.job == entry.job) {
            let (ours, theirs) = (picture.pixels(), theirs.as_ref().map_or(&[][..], Picture::pixels));
            let first = ours.iter().zip(theirs).position(|(a, b)| a != b).unwrap_or(ours.len().min(theirs.len()));
            ensure!(
                ours == theirs,
                "{} and {} drew different pictures in {:?}: pixel {first} is {:?} against {:?}",
                entry.side,
                other.side,
                entry.job,
                ours.get(first),
                theirs.get(first),
            );
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use workload::Job;
    use workload::scene::{Kind, Shape};

    use super::*;

    fn judge(first: &[u8], second: &[u8]) -> Result<()> {
        let job = Job::Record(Shape { kind: Kind::Plain, draws: 1, vertex_buffers: 1 });
        let entries = ["one", "other"].map(|side| Entry { side, job });
        compare(&entries, &[first, second].map(|bytes| Some(Picture::from_rgba(bytes))))
    }

    #[test]
    fn pictures_must_be_equal_and_not_trivial() {
        let ramp: Vec<u8> = (0..1000_u32).flat_map(u32::to_le_bytes).collect();
        let mut spotted = ramp.clone();
        spotted[30] ^= 1;
        judge(&ramp, &ramp).unwrap();
        assert!(judge(&ramp, &spotted).unwrap_err().to_string().contains("pixel 7"));
        assert!(judge(&ramp, &ramp[..2000]).unwrap_err().to_string().contains("pixel 500"));
        assert!(judge(&[0; 4000], &[0; 4000]).unwrap_err().to_string().contains("only 1 colours"));
    }
}
