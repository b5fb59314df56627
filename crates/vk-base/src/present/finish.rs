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
use crate::sync::{Access, Presentable, Semaphore};
use crate::tracking::{Ledger, Owner, Point, SemaphoreState, Signal, SwapchainImageState};

pub(super) struct Finisher<'a> {
    pub device: &'a Arc<Device>,
    /// The queue that presents.
    pub queue: usize,
    pub image: &'a SwapchainImage,
    pub presentable: &'a Presentable,
}

fn any(layout: Layout) -> Access {
    Access::ANY.with_layout(layout)
}

impl Finisher<'_> {
    #[inline]
    fn layout_and_owner(&self, ledger: &Ledger) -> (Layout, Owner) {
        ledger.resources.layout_and_owner(self.image.image().0.object.key())
    }

    pub fn last_use(&self) -> Point {
        self.presentable.state(&mut self.device.ledger_for(&[self.presentable.key()])).last_use
    }

    /// The semaphore's signal, if waiting for it alone makes the image ready to present.
    #[inline]
    pub fn sufficient_signal(&self, ledger: &mut Ledger, semaphore: &Semaphore) -> Option<Signal> {
        let (signal, (layout, owner)) = (semaphore.state(ledger).submitted_signal()?, self.layout_and_owner(ledger));
        let SwapchainImageState { acquire, last_use, .. } = *self.presentable.state(ledger);
        let has_owner = self.image.image().0.object.identity.resource.has_owner;
        let is_home = !has_owner || owner == Owner::Queue(self.queue as u8);
        let is_last = signal.point.queue == last_use.queue && signal.point.value >= last_use.value;
        // A queue that can only present has no stages, so the validation layer sees no dependency pass through it.
        let has_stages = self.device.queues[signal.point.queue].flags.intersects(RUNS_COMMANDS);
        (acquire.is_none() && has_stages && layout == Layout::PRESENT_SRC_KHR && is_home && is_last).then_some(signal)
    }

    /// Records and submits commands that run after everything else that uses the image.
    fn run(&self, family: u32, record: &mut dyn FnMut(&mut Recording<'_>)) -> Result<()> {
        let commands = record_once(self.device, family, record)?;
        submit(self.device, self.device.queue_of(family)?, &Submit::new().after(self.presentable).commands(&commands))
    }

    /// Completes an ownership transfer that the program only began.
    pub fn settle_owner(&self) -> Result<()> {
        let (_, owner) = self.layout_and_owner(&self.device.ledger_for(&[self.presentable.key()]));
        let Owner::Released(transfer) = owner else { return Ok(()) };
        let [from, to] = [transfer.from, transfer.to].map(|queue| self.device.queues[usize::from(queue)].family);
        let barrier = Barrier::image(self.image.image(), any(transfer.old_layout), any(transfer.new_layout));
        self.run(to, &mut |recording| recording.pipeline_barrier(&[barrier.acquire(from, to)]))
    }

    /// Takes the image, with its contents, to a family and a layout.
    fn bring(&self, to: u32, layout: Layout) -> Result<()> {
        self.settle_owner()?;
        let (image, (found, owner)) =
            (self.image.image(), self.layout_and_owner(&self.device.ledger_for(&[self.presentable.key()])));
        let from = if let Owner::Queue(queue) = owner { self.device.queues[usize::from(queue)].family } else { to };
        let has_no_owner_yet = image.0.object.identity.resource.has_owner && owner == Owner::Nobody;
        if found != layout || has_no_owner_yet {
            self.run(from, &mut |recording| recording.transition(image, any(layout)))?;
        }
        if from != to {
            let barrier = Barrier::image(image, any(layout), any(layout));
            self.run(from, &mut |recording| recording.pipeline_barrier(&[barrier.release(from, to)]))?;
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
        self.run(graphics, &mut |recording| {
            recording.pipeline_barrier(&[Barrier::memory(Access::ANY, Access::TRANSFER_READ)]);
            recording.copy_image_to_buffer(image, &buffer, &[image.buffer_copy(0)]);
        })?;
        Ok(buffer)
    }

    /// Makes the image presentable, and signals `signal` after that and after all of `waits`.
    pub fn finish(&self, waits: &[&Semaphore], signal: &Semaphore) -> Result<()> {
        let home = self.device.queues[if self.image.image().0.shape.is_concurrent { 0 } else { self.queue }].family;
        self.bring(home, Layout::PRESENT_SRC_KHR)?;
        // The program's semaphores are used last, so that a failure leaves them as they were. The acquire's own
        // signal has been waited on by now, or is by `after`.
        let is_submitted = |semaphore: &&&Semaphore| {
            semaphore.state(&self.device.ledger_for(&[semaphore.key()])).submitted_signal().is_some()
        };
        let last = waits
            .iter()
            .filter(is_submitted)
            .fold(Submit::new(), |last, semaphore| last.wait(semaphore, Stage::ALL_COMMANDS));
        let mut ledger = self.device.ledger_for(&[signal.key()]);
        if matches!(signal.state(&ledger), SemaphoreState::Acquired(_)) {
            signal.overwrite(&mut ledger, SemaphoreState::Unsignaled);
        }
        drop(ledger);
        submit(self.device, self.device.queue_of(home)?, &last.after(self.presentable).signal(signal))
    }

    /// Leaves nothing pending on an image that will never be presented, and consumes the signals of `waits`.
    pub fn discard(&self, waits: &[&Semaphore]) -> Result<()> {
        self.settle_owner()?;
        let last = waits.iter().fold(Submit::new(), |last, semaphore| last.wait(semaphore, Stage::ALL_COMMANDS));
        submit(self.device, 0, &last.after(self.presentable))
    }
}
