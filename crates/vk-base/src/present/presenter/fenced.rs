//! An acquire that signals a fence of the program's.

use std::panic::Location;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::{Acquired, Presenter};
use crate::device::Site;
use crate::error::Result;
use crate::present::acquisition::{Acquisition, Proof};
use crate::sync::{Fence, Semaphore};
use crate::tracking::Frame;

impl Presenter {
    /// [`acquire`](Self::acquire), which makes `fence` stand for the image's being available too.
    #[inline]
    pub fn acquire_with_fence(
        &mut self,
        semaphore: Option<&Semaphore>,
        fence: &Fence,
        site: &'static Location<'static>,
    ) -> Result<Acquired> {
        fence.check_acquirable(&self.device)?;
        let is_new = self.held.is_none();
        let gets_fence = is_new && !self.device.is_headless && self.acquire_fences.next(true)? != Default::default();
        // The image always has a signal, so that the library can finish or drop the frame without blocking.
        let own = self.own_semaphore.take().unwrap_or_else(|| Semaphore::on(&Site::on(&self.device)));
        let acquired = self.acquire(semaphore.unwrap_or(&own), gets_fence, site);
        self.own_semaphore = Some(own);
        let (Ok(Acquired::Image(held)), Some(chain)) = (&acquired, &self.chain) else { return acquired };

        let image = chain.images[held.index as usize].clone();
        let state = *image.state(&mut self.device.ledger_for(&[image.key()]));
        let drivers_fence = self.acquire_fences.last().filter(|_| gets_fence);
        // The headless ring hands out an image only once its last frame is over.
        let needs_submit = drivers_fence.is_none() && !(is_new && self.device.is_headless);
        let acquisition = Acquisition {
            device: self.device.clone(),
            frame: Frame { image: image.key(), number: state.frame },
            image,
            follows: state.last_use,
            has_semaphore: semaphore.is_some(),
            began: Instant::now(),
            proof: Mutex::new(drivers_fence.map_or(Proof::Point(state.last_use), Proof::Fence)),
        };
        if needs_submit {
            acquisition.prove_by_submit()?;
        }
        fence.note_acquired(Arc::new(acquisition)).and(acquired)
    }
}
