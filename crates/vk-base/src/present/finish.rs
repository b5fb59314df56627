//! The library's own commands that take an acquired image the rest of the way to being presentable.
//!
//! A loop that draws, transfers ownership and signals as the book does needs none of them.

use std::sync::Arc;

use ash::vk::{self, ImageLayout as Layout, PipelineStageFlags as Stage};

use super::SwapchainImage;
use crate::command::{Barrier, Recording, Submit, record_once, submit};
use crate::device::{Device, FormatInfo, RUNS_COMMANDS, Site};
use crate::error::Result;
use crate::resource::{Buffer, MemoryLocation};
use crate::sync::{Access, ImageState, Owner, Presentable, Semaphore, SemaphoreState, Signal};

pub(super) struct Finisher<'a> {
    pub device: &'a Arc<Device>,
    pub image: &'a SwapchainImage,
    pub presentable: &'a Arc<Presentable>,
}

fn any(layout: Layout) -> Access {
    Access::ANY.with_layout(layout)
}

impl Finisher<'_> {
    /// The semaphore's signal, if waiting for it alone makes the image ready to present.
    pub fn sufficient_signal(&self, semaphore: &Semaphore) -> Option<Signal> {
        let signal = semaphore.submitted_signal()?;
        let ImageState { acquire, layout, owner, last_use, .. } = self.presentable.state.get();
        let is_home = match owner {
            Owner::Moving(_) => false,
            _ => {
                self.image.image().0.shape.is_concurrent
                    || owner == Owner::Family(self.device.profile.families.presentation)
            }
        };
        let is_last = signal.point.queue == last_use.queue && signal.point.value >= last_use.value;
        // A queue that can only present has no stages, so the validation layer sees no dependency pass through it.
        let has_stages = self.device.queues[signal.point.queue].flags.intersects(RUNS_COMMANDS);
        (acquire.is_none() && has_stages && layout == Layout::PRESENT_SRC_KHR && is_home && is_last).then_some(signal)
    }

    /// Records and submits commands that run after everything else that uses the image.
    fn run(&self, family: u32, record: impl FnOnce(&mut Recording<'_>)) -> Result<()> {
        let commands = record_once(self.device, family, record)?;
        submit(self.device, self.device.queue_of(family)?, &Submit::new().after(self.presentable).commands(&commands))
    }

    /// Completes an ownership transfer that the program only began.
    pub fn settle_owner(&self) -> Result<()> {
        let Owner::Moving(it) = self.presentable.state.get().owner else { return Ok(()) };
        let barrier = Barrier::image(self.image.image(), any(it.old_layout), any(it.new_layout));
        self.run(it.to, |recording| recording.pipeline_barrier(&[barrier.acquire(it.from, it.to)]))
    }

    /// Takes the image, with its contents, to a family and a layout.
    fn bring(&self, to: u32, layout: Layout) -> Result<()> {
        self.settle_owner()?;
        let (state, image) = (self.presentable.state.get(), self.image.image());
        let from = match state.owner {
            Owner::Family(family) if !image.0.shape.is_concurrent => family,
            _ => to,
        };
        if state.layout != layout || state.owner == Owner::Nobody {
            self.run(from, |recording| {
                recording.pipeline_barrier(&[Barrier::image(image, any(state.layout), any(layout))])
            })?;
        }
        if from != to {
            let barrier = Barrier::image(image, any(layout), any(layout));
            self.run(from, |recording| recording.pipeline_barrier(&[barrier.release(from, to)]))?;
        }
        self.settle_owner()
    }

    /// Copies the image to a buffer that the CPU can read once the image's last use has finished.
    pub fn copy_out(&self) -> Result<Buffer> {
        let (image, graphics) = (self.image.image(), self.device.profile.families.graphics);
        let size = image
            .extent()
            .into_iter()
            .chain([FormatInfo::known(image.format())?.block_size()])
            .map(u64::from)
            .product();
        let buffer = Buffer::builder(size, vk::BufferUsageFlags::TRANSFER_DST)
            .location(MemoryLocation::Readback)
            .build_on(&Site::on(self.device))?;
        self.bring(graphics, Layout::TRANSFER_SRC_OPTIMAL)?;
        self.run(graphics, |recording| {
            recording.pipeline_barrier(&[Barrier::memory(Access::ANY, Access::TRANSFER_READ)]);
            recording.copy_image_to_buffer(image, &buffer, &[image.buffer_copy(0)]);
        })?;
        Ok(buffer)
    }

    /// Makes the image presentable, and signals `signal` after that and after all of `waits`.
    pub fn finish(&self, waits: &[&Semaphore], signal: &Semaphore) -> Result<()> {
        let families = self.device.profile.families;
        let home = if self.image.image().0.shape.is_concurrent { families.graphics } else { families.presentation };
        self.bring(home, Layout::PRESENT_SRC_KHR)?;
        // The program's semaphores are used last, so that a failure leaves them as they were. The acquire's own
        // signal has been waited on by now, or is by `after`.
        let waits = waits.iter().filter(|semaphore| semaphore.submitted_signal().is_some());
        let last = waits.fold(Submit::new(), |last, semaphore| last.wait(semaphore, Stage::ALL_COMMANDS));
        self.device.ledger().update(&signal.state, |state| {
            if matches!(state, SemaphoreState::Acquired(_)) {
                *state = SemaphoreState::Unsignaled;
            }
        });
        submit(self.device, self.device.queue_of(home)?, &last.after(self.presentable).signal(signal))
    }

    /// Leaves nothing pending on an image that will never be presented.
    pub fn discard(&self) -> Result<()> {
        self.settle_owner()?;
        submit(self.device, 0, &Submit::new().after(self.presentable))
    }
}
