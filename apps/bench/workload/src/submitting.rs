//! The clocks of the jobs that submit what they record, and of the one that writes descriptors.

use anyhow::Result;

use crate::protocol::{Round, Sample};
use crate::serve::{Task, timed};
use crate::{Picture, SetWriter, Submitter};

/// Timed writes take turns with these rotations, so that each changes every descriptor.
const TIMED_ROTATIONS: [usize; 2] = [1, 0];
/// No timed write has this one, so a picture with it shows that the last write took effect.
const PROOF_ROTATION: usize = 2;

/// One clock runs around all the repeats, since reading it would be a share of the shortest.
fn mean_time(round: Round, once: impl FnMut(u32) -> Result<()>) -> Result<Sample> {
    let time = timed(|| (0..round.repeats).try_for_each(once))?;
    Ok(Sample { work: time.as_secs_f64() / f64::from(round.repeats), ..Sample::default() })
}

fn record_and_run(submitter: &mut dyn Submitter) -> Result<()> {
    submitter.record()?;
    submitter.submit_and_wait()
}

pub(crate) struct Submitting<'a>(Box<dyn Submitter + 'a>);

impl<'a> Submitting<'a> {
    /// Runs the work once, so that even rounds that only record find every object as a frame leaves it.
    pub fn new(mut submitter: Box<dyn Submitter + 'a>) -> Result<Self> {
        record_and_run(submitter.as_mut())?;
        Ok(Self(submitter))
    }
}

impl Task for Submitting<'_> {
    fn run(&mut self, round: Round) -> Result<Sample> {
        mean_time(round, |_| if round.record_only { self.0.record() } else { record_and_run(self.0.as_mut()) })
    }

    fn proof(&mut self) -> Result<Option<Picture>> {
        record_and_run(self.0.as_mut())?;
        self.0.picture()
    }
}

pub(crate) struct WritingSets<'a>(pub Box<dyn SetWriter + 'a>);

impl Task for WritingSets<'_> {
    fn run(&mut self, round: Round) -> Result<Sample> {
        mean_time(round, |repeat| self.0.write_sets(TIMED_ROTATIONS[repeat as usize % TIMED_ROTATIONS.len()]))
    }

    fn proof(&mut self) -> Result<Option<Picture>> {
        self.0.write_sets(PROOF_ROTATION)?;
        record_and_run(self.0.as_mut())?;
        self.0.picture()
    }
}
