//! Command pools, and the rule that one thread uses a pool at a time.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard};

use ash::vk;

use crate::device::{Owned, Site, create, lock, object};
use crate::error::{Result, attempt, ensure};
use crate::tracking::{Shared, spend_users, this_thread};

/// The memory of command buffers for one queue family. It lives as long as they do.
///
/// One thread at a time may record into a pool's buffers, so give each recording thread a pool of its own.
///
/// ```no_run
/// # use vk_base::*;
/// # fn main() -> Result<()> {
/// let pool = CommandPool::new(GraphicsBase::base()?.queue_family_graphics())?;
/// let mut commands = pool.allocate()?;
/// # Ok(()) }
/// ```
pub struct CommandPool(pub(super) Shared<Inner>);

pub(super) struct Inner {
    pub object: Owned<vk::CommandPool>,
    /// The index of the family's queue in the device.
    pub queue: usize,
    /// The number of the thread that has the pool, above the count of its claims, or 0.
    claims: AtomicU64,
    /// Buffers dropped while a thread was recording. Each claim that is no recording's holds this lock.
    dropped: Mutex<Vec<vk::CommandBuffer>>,
    has_dropped: AtomicBool,
}

const COUNT_BITS: u32 = 24;
const COUNT: u64 = (1 << COUNT_BITS) - 1;

object!(CommandPool(Inner), CommandPool);

/// A claim for one call to the driver.
struct Entered<'a> {
    pool: &'a Inner,
    dropped: MutexGuard<'a, Vec<vk::CommandBuffer>>,
}

impl Drop for Entered<'_> {
    fn drop(&mut self) {
        let Inner { object, has_dropped, .. } = self.pool;
        if !self.dropped.is_empty() {
            // SAFETY: this thread has the pool, and `free`'s callers vouched for each buffer.
            unsafe { object.device.raw.free_command_buffers(object.raw, &self.dropped) };
            self.dropped.clear();
            has_dropped.store(false, Ordering::Relaxed);
        }
        self.pool.end_claim();
    }
}

impl Inner {
    #[inline]
    fn try_claim(&self) -> bool {
        let own = this_thread() << COUNT_BITS;
        let add = |claims: u64| {
            (claims == 0 || (claims & !COUNT == own && claims & COUNT < COUNT)).then(|| (claims | own) + 1)
        };
        self.claims.fetch_update(Ordering::Acquire, Ordering::Relaxed, add).is_ok()
    }

    /// A forgotten recording may end its claim on another thread.
    #[inline]
    fn end_claim(&self) {
        if self.claims.load(Ordering::Relaxed) == this_thread() << COUNT_BITS | 1 {
            self.claims.store(0, Ordering::Release);
        } else {
            let take = |claims: u64| Some(if claims & COUNT > 1 { claims - 1 } else { 0 });
            let _ = self.claims.fetch_update(Ordering::Release, Ordering::Relaxed, take);
        }
    }

    /// Gives this thread the pool while the result lives.
    fn enter(&self) -> Result<Entered<'_>> {
        self.object.device.usable()?;
        let dropped = lock(&self.dropped);
        ensure!(self.try_claim(), InUse,
            "another thread is recording into a buffer of {}", self.object; "give each thread a pool of its own");
        Ok(Entered { pool: self, dropped })
    }

    /// Gives this thread the pool until the matching [`release`](Self::release).
    #[inline]
    pub fn claim(&self) -> Result<()> {
        if self.try_claim() { Ok(()) } else { self.claim_after_others() }
    }

    /// Waits for another thread's single call, though not for its recording.
    #[cold]
    fn claim_after_others(&self) -> Result<()> {
        let _entered = self.enter()?;
        self.claims.fetch_add(1, Ordering::Relaxed);
        Ok(())
    }

    #[inline]
    pub fn release(&self) {
        self.end_claim();
        // A buffer that another thread is dropping just now may stay until the next time.
        if self.has_dropped.load(Ordering::Relaxed) {
            self.free_dropped(lock(&self.dropped));
        }
    }

    pub fn allocate(&self, level: vk::CommandBufferLevel) -> Result<vk::CommandBuffer> {
        let info =
            vk::CommandBufferAllocateInfo::default().command_pool(self.object.raw).level(level).command_buffer_count(1);
        let _entered = self.enter()?;
        // SAFETY: this thread has the pool.
        Ok(unsafe { self.object.device.raw.allocate_command_buffers(&info) }?[0])
    }

    /// # Safety
    /// The buffer must be this pool's, and nothing may use it any more.
    pub unsafe fn free(&self, buffer: vk::CommandBuffer) {
        let mut dropped = lock(&self.dropped);
        dropped.push(buffer);
        self.has_dropped.store(true, Ordering::Relaxed);
        self.free_dropped(dropped);
    }

    #[cold]
    fn free_dropped(&self, dropped: MutexGuard<'_, Vec<vk::CommandBuffer>>) {
        if self.try_claim() {
            drop(Entered { pool: self, dropped });
        }
    }
}

impl CommandPool {
    /// Creates a pool for one of the device's queue families. Each of its buffers can be recorded again on its own.
    #[track_caller]
    pub fn new(queue_family: u32) -> Result<Self> {
        create("create a command pool", |site| Self::on(site, queue_family))
    }

    pub(super) fn on(site: &Site, queue_family: u32) -> Result<Self> {
        let queue = site.device.queue_of(queue_family)?;
        let info = vk::CommandPoolCreateInfo::default()
            .flags(vk::CommandPoolCreateFlags::RESET_COMMAND_BUFFER)
            .queue_family_index(queue_family);
        // SAFETY: the device has a queue of this family.
        let object = site.own(unsafe { site.device.raw.create_command_pool(&info, None) }?);
        Ok(Self(Shared::new(Inner {
            object,
            queue,
            claims: 0.into(),
            dropped: Mutex::default(),
            has_dropped: false.into(),
        })))
    }

    /// The family whose queue the pool's buffers are submitted to.
    pub fn queue_family(&self) -> u32 {
        self.0.object.device.queues[self.0.queue].family
    }

    /// Empties all of the pool's buffers at once, and lets go of what they used. Fails while one is being recorded or run.
    #[inline]
    #[track_caller]
    pub fn reset(&self) -> Result<()> {
        let object = &self.0.object;
        attempt("reset a command pool", || {
            let mut ledger = object.device.ledger();
            let entered = self.0.enter()?;
            object.device.outdate_users(&object.identity, &mut ledger)?;
            let finished = object.device.take_finished(ledger);
            // SAFETY: the users were outdated, their submits have just left the ledger, and this thread has the pool.
            let orphans = unsafe { spend_users(object.key()) };
            // SAFETY: this thread has the pool, no buffer is in use, and each is barred from submits.
            let result =
                unsafe { object.device.raw.reset_command_pool(object.raw, vk::CommandPoolResetFlags::empty()) };
            // Dropping a finished buffer enters its pool, so this order matters.
            drop(entered);
            drop((finished, orphans));
            Ok(result?)
        })
    }

    /// Returns the pool's unused memory to the system.
    #[track_caller]
    pub fn trim(&self) -> Result<()> {
        let object = &self.0.object;
        attempt("trim a command pool", || {
            let _entered = self.0.enter()?;
            // SAFETY: this thread has the pool.
            unsafe { object.device.raw.trim_command_pool(object.raw, vk::CommandPoolTrimFlags::empty()) };
            Ok(())
        })
    }
}
