//! Command pools, and the rule that one thread uses a pool at a time.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard};

use ash::vk;

use crate::device::{Owned, Site, create, lock, object};
use crate::error::{Result, attempt, ensure};
use crate::tracking::Shared;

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
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The thread that has recordings open, and how many.
    recorder: Option<(u64, u32)>,
    /// Buffers dropped while a thread was recording, to be freed when it is done.
    dropped: Vec<vk::CommandBuffer>,
}

object!(CommandPool(Inner), CommandPool);

/// Tells threads apart more cheaply than their `ThreadId`.
#[inline]
fn this_thread() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    thread_local!(static NUMBER: u64 = NEXT.fetch_add(1, Ordering::Relaxed));
    NUMBER.with(|number| *number)
}

impl Inner {
    /// Gives this thread the pool while the guard lives.
    #[inline]
    fn enter(&self) -> Result<MutexGuard<'_, State>> {
        self.object.device.usable()?;
        let state = lock(&self.state);
        ensure!(state.recorder.is_none_or(|(id, _)| id == this_thread()), InUse,
            "another thread is recording into a buffer of {}", self.object; "give each thread a pool of its own");
        Ok(state)
    }

    /// Gives this thread the pool until the matching [`release`](Self::release).
    #[inline]
    pub fn claim(&self) -> Result<()> {
        self.enter()?.recorder.get_or_insert_with(|| (this_thread(), 0)).1 += 1;
        Ok(())
    }

    #[inline]
    pub fn release(&self) {
        let mut state = lock(&self.state);
        state.recorder = state.recorder.filter(|&(_, count)| count > 1).map(|(id, count)| (id, count - 1));
        self.free_dropped(&mut state);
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
        let mut state = lock(&self.state);
        state.dropped.push(buffer);
        self.free_dropped(&mut state);
    }

    #[inline]
    fn free_dropped(&self, state: &mut State) {
        if state.recorder.is_none() && !state.dropped.is_empty() {
            // SAFETY: no thread is recording, the state is locked, and `free`'s callers vouched for each buffer.
            unsafe { self.object.device.raw.free_command_buffers(self.object.raw, &state.dropped) };
            state.dropped.clear();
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
        Ok(Self(Shared::new(Inner { object, queue, state: Mutex::default() })))
    }

    /// The family whose queue the pool's buffers are submitted to.
    pub fn queue_family(&self) -> u32 {
        self.0.object.device.queues[self.0.queue].family
    }

    /// Empties all of the pool's buffers at once. Fails while one is being recorded or run.
    #[track_caller]
    pub fn reset(&self) -> Result<()> {
        let object = &self.0.object;
        attempt("reset a command pool", || {
            let mut ledger = object.device.ledger();
            let _entered = self.0.enter()?;
            object.device.outdate_users(&object.identity, &mut ledger)?;
            drop(ledger);
            // SAFETY: this thread has the pool, no buffer is in use, and each is barred from submits.
            Ok(unsafe { object.device.raw.reset_command_pool(object.raw, vk::CommandPoolResetFlags::empty()) }?)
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
