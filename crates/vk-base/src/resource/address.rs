//! Buffer device addresses.

use std::sync::atomic::Ordering;

use ash::vk::{self, BufferUsageFlags as Usage};

use super::{Buffer, BufferInner, BufferSlice};
use crate::error::{Result, attempt};

impl Buffer {
    /// The address through which shaders can reach the buffer. It needs the usage `SHADER_DEVICE_ADDRESS`.
    ///
    /// From now on the buffer outlives all work that is submitted before its drop. The library cannot see which
    /// commands use the address: [`Recording::declare`](crate::Recording::declare) tells the checks of barriers and of
    /// the CPU's accesses, and keeps the buffer for that recording too.
    ///
    /// ```no_run
    /// # use vk_base::*;
    /// # fn record(recording: &mut Recording, layout: &PipelineLayout, particles: &Buffer) -> Result<()> {
    /// recording.push_constants(layout, vk::ShaderStageFlags::COMPUTE, 0, &particles.device_address()?);
    /// recording.declare(&[ResourceUse::buffer(particles, Access::COMPUTE_STORAGE)]);
    /// recording.dispatch(64, 1, 1);
    /// # Ok(()) }
    /// ```
    #[inline]
    #[track_caller]
    pub fn device_address(&self) -> Result<vk::DeviceAddress> {
        BufferSlice::from(self).device_address()
    }

    /// Whether shaders may come to use it by its address, even those of commands that are already recorded.
    #[inline]
    pub(crate) fn is_addressable(&self) -> bool {
        self.usage().contains(Usage::SHADER_DEVICE_ADDRESS)
    }

    /// The address, for a command that holds the buffer itself. It is 0 without the usage for one.
    #[inline]
    pub(crate) fn raw_address(&self) -> vk::DeviceAddress {
        self.0.address
    }
}

impl BufferSlice<'_> {
    /// The address of the slice's first byte. See [`Buffer::device_address`].
    #[inline]
    #[track_caller]
    pub fn device_address(&self) -> Result<vk::DeviceAddress> {
        attempt("take a buffer's address", || {
            let BufferInner { object, is_addressed, .. } = &*self.buffer.0;
            object.device.usable()?;
            let bytes = self.check_maybe_empty(&object.device, Usage::SHADER_DEVICE_ADDRESS)?;
            // The last drop follows every clone's use, so it sees this.
            is_addressed.store(true, Ordering::Relaxed);
            object.identity.resource.note_indexed(vk::ImageLayout::UNDEFINED);
            Ok(self.buffer.raw_address() + bytes.start)
        })
    }
}
