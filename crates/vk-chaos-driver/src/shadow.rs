//! The host's own copy of non-coherent memory: a cache that never writes back or refills unasked.

use std::alloc::{Layout, alloc_zeroed, dealloc};
use std::ptr::NonNull;

const PAGE: usize = 4096;

struct Mapping {
    host: NonNull<u8>,
    device: *mut u8,
    layout: Layout,
}

// SAFETY: both pointers lead to plain memory that belongs to no thread.
unsafe impl Send for Mapping {}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: it was allocated with this layout.
        unsafe { dealloc(self.host.as_ptr(), self.layout) }
    }
}

pub struct Shadow {
    size: usize,
    mapping: Option<Mapping>,
}

pub enum Direction {
    Flush,
    Invalidate,
}

impl Shadow {
    pub fn new(size: u64) -> Self {
        Self { size: size as usize, mapping: None }
    }

    /// The start of the host's copy, if it has been made.
    pub fn host(&self) -> Option<*mut u8> {
        self.mapping.as_ref().map(|mapping| mapping.host.as_ptr())
    }

    /// Makes the host's copy, of zeros or else of the noise that this seed gives.
    ///
    /// # Safety
    /// `device` maps the whole allocation for as long as this lives.
    pub unsafe fn attach(&mut self, device: *mut u8, noise_seed: Option<u64>) -> Option<()> {
        let layout = Layout::from_size_align(self.size.max(1), PAGE).ok()?;
        // SAFETY: the layout is not empty.
        let host = NonNull::new(unsafe { alloc_zeroed(layout) })?;
        if let Some(seed) = noise_seed {
            // SAFETY: these bytes were just allocated and zeroed, and nothing else refers to them.
            fastrand::Rng::with_seed(seed).fill(unsafe { std::slice::from_raw_parts_mut(host.as_ptr(), self.size) });
        }
        self.mapping = Some(Mapping { host, device, layout });
        Some(())
    }

    pub fn copy(&self, direction: &Direction, offset: u64, size: u64) {
        let Some(Mapping { host, device, .. }) = self.mapping else {
            return;
        };
        let start = offset.min(self.size as u64) as usize;
        let length = size.min((self.size - start) as u64) as usize;
        let (from, to) = match direction {
            Direction::Flush => (host.as_ptr(), device),
            Direction::Invalidate => (device, host.as_ptr()),
        };
        // SAFETY: the range was cut to the size of both copies, which are separate allocations.
        unsafe { to.add(start).copy_from_nonoverlapping(from.add(start), length) }
    }
}
