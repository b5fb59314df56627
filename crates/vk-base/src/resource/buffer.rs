//! Buffers, which own their memory.

use std::ops::{Range, RangeBounds};

use ash::vk::{self, BufferUsageFlags as Usage};

use super::memory::{Memory, MemoryLocation};
use crate::device::arguments::{lies_within, part_of, resolve, within_limit};
use crate::device::{Chain, Device, Feature, Owned, Site, chain_door, create, object};
use crate::error::{Result, attempt, ensure};
use crate::tracking::{Keep, ResourceInfo, Shared};
use std::sync::atomic::{AtomicBool, Ordering};

/// Bytes that the GPU can use, with their memory. Clones share the buffer.
///
/// ```no_run
/// # use vk_base::*;
/// # fn main() -> Result<()> {
/// let buffer = Buffer::from_data(vk::BufferUsageFlags::UNIFORM_BUFFER, &[1.0_f32, 2.0])?;
/// buffer.write(4, &[3.0_f32])?;
/// assert_eq!(buffer.read::<f32>(..)?, [1.0, 3.0]);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Buffer(pub(crate) Shared<BufferInner>);

// In this order, so that a bind reads one cache line.
#[repr(C)]
pub(crate) struct BufferInner {
    pub usage: Usage,
    pub location: MemoryLocation,
    pub is_concurrent: bool,
    pub object: Owned<vk::Buffer>,
    pub(super) memory: Memory,
    pub(super) address: vk::DeviceAddress,
    /// Whether the program has that address.
    pub(super) is_addressed: AtomicBool,
}

object!(Buffer(BufferInner), Buffer; on_last_drop = keep_if_addressed);

/// The options of a [`Buffer`].
#[derive(Clone, Debug)]
#[must_use]
pub struct BufferBuilder {
    size: u64,
    usage: Usage,
    location: MemoryLocation,
    is_concurrent: bool,
    chain: Chain,
    /// What messages call it, if it is the memory of another object.
    #[cfg(feature = "ray-tracing")]
    role: Option<&'static str>,
}

impl BufferBuilder {
    /// Where the memory lives. The default is [`MemoryLocation::Device`].
    pub fn location(self, location: MemoryLocation) -> Self {
        Self { location, ..self }
    }

    /// Lets every queue family use the buffer with no ownership transfer.
    pub fn concurrent(self) -> Self {
        Self { is_concurrent: true, ..self }
    }

    chain_door!(push_next, ExtendsBufferCreateInfo, "VkBufferCreateInfo", chain);

    /// Creates the buffer. Its contents are undefined.
    #[track_caller]
    pub fn build(self) -> Result<Buffer> {
        create("create a buffer", |site| self.build_on(site))
    }

    #[cfg(feature = "ray-tracing")]
    pub(crate) fn serving_as(self, role: &'static str) -> Self {
        Self { role: Some(role), ..self }
    }

    pub(crate) fn build_on(mut self, site: &Site) -> Result<Buffer> {
        let Self { size, usage, location, is_concurrent, .. } = self;
        let device = &site.device;
        ensure!(size > 0, InvalidArgument, "the size is 0"; "give it at least one byte");
        let info = &device.profile.info;
        within_limit("the size", size, info.v11.max_memory_allocation_size, "maxMemoryAllocationSize")?;
        if info.v13.max_buffer_size > 0 {
            within_limit("the size", size, info.v13.max_buffer_size, "maxBufferSize")?;
        }
        let known =
            Usage::from_raw((Usage::CONDITIONAL_RENDERING_EXT.as_raw() << 1) - 1) | Usage::SHADER_DEVICE_ADDRESS;
        #[cfg(feature = "ray-tracing")]
        let known = known | super::acceleration::check_usage(device, usage)?;
        ensure!(!usage.is_empty() && known.contains(usage), InvalidArgument, "the usage is {usage:?}";
            "pass one or more of {known:?}");
        device.need(usage.contains(Usage::SHADER_DEVICE_ADDRESS), Feature::BufferDeviceAddress, "a device address")?;
        let is_predicate = usage.contains(Usage::CONDITIONAL_RENDERING_EXT);
        device.need(is_predicate, Feature::ConditionalRendering, "the usage CONDITIONAL_RENDERING_EXT")?;

        let families = if is_concurrent { device.families() } else { Vec::new() };
        let mut info = vk::BufferCreateInfo::default().size(size).usage(usage);
        if families.len() > 1 {
            info = info.sharing_mode(vk::SharingMode::CONCURRENT).queue_family_indices(&families);
        }
        info.p_next = self.chain.link(info.p_next);
        // SAFETY: the size, usage and families were checked above.
        let mut object = site.own(unsafe { device.raw.create_buffer(&info, None) }?);
        let is_for_shaders = !(Usage::VERTEX_BUFFER | Usage::INDEX_BUFFER | Usage::TRANSFER_DST).contains(usage);
        let computes_elsewhere = device.queues[1..].iter().any(|queue| queue.flags.contains(vk::QueueFlags::COMPUTE));
        #[cfg(feature = "ray-tracing")]
        if let Some(role) = self.role {
            object.identity.label = site.label(role);
        }
        object.identity.resource = ResourceInfo {
            has_several_readers: usage.contains(Usage::TRANSFER_SRC) || (is_for_shaders && computes_elsewhere),
            length: size,
            is_host_visible: location != MemoryLocation::Device,
            ..device.resource_info(object.raw, is_concurrent)
        };
        let for_shader_writes = Usage::STORAGE_BUFFER | Usage::STORAGE_TEXEL_BUFFER | Usage::SHADER_DEVICE_ADDRESS;
        if !usage.intersects(Usage::TRANSFER_DST | for_shader_writes) {
            object.identity.resource.note_read_only();
        }
        let memory = Memory::for_buffer(device, object.raw, usage, location)?;
        let mut address = 0;
        if usage.contains(Usage::SHADER_DEVICE_ADDRESS) {
            let info = vk::BufferDeviceAddressInfo::default().buffer(object.raw);
            // SAFETY: the feature is on, and the buffer has the usage and its memory.
            address = unsafe { device.raw.get_buffer_device_address(&info) };
        }
        let is_addressed = false.into();
        Ok(Buffer(Shared::new(BufferInner { object, usage, location, is_concurrent, memory, address, is_addressed })))
    }
}

impl Buffer {
    /// Starts to describe a buffer of `size` bytes.
    pub fn builder(size: u64, usage: Usage) -> BufferBuilder {
        BufferBuilder {
            size,
            usage,
            location: MemoryLocation::Device,
            is_concurrent: false,
            chain: Chain::default(),
            #[cfg(feature = "ray-tracing")]
            role: None,
        }
    }

    /// Creates a buffer of `size` bytes, with undefined contents.
    #[track_caller]
    pub fn new(size: u64, usage: Usage, location: MemoryLocation) -> Result<Self> {
        Self::builder(size, usage).location(location).build()
    }

    /// The size in bytes.
    #[inline]
    pub fn size(&self) -> u64 {
        self.0.object.identity.resource.length
    }

    /// What the buffer may be used for.
    pub fn usage(&self) -> Usage {
        self.0.usage
    }

    /// Where the memory lives.
    pub fn location(&self) -> MemoryLocation {
        self.0.location
    }

    /// Some of the buffer's bytes. The range is checked where the slice is used.
    #[inline]
    pub fn slice(&self, bytes: impl RangeBounds<u64>) -> BufferSlice<'_> {
        let Range { start, end } = resolve(bytes, self.size());
        BufferSlice { buffer: self, part: Some((start, end)) }
    }
}

impl BufferInner {
    #[inline]
    fn keep_if_addressed(&self, share: impl FnOnce() -> Keep) {
        if self.is_addressed.load(Ordering::Relaxed) {
            self.object.device.keep_for_submitted(share());
        }
    }

    #[inline]
    pub fn is_host_visible(&self) -> bool {
        self.object.identity.resource.is_host_visible
    }
}

/// A range of a [`Buffer`]. A `&Buffer` converts to the whole of it.
#[derive(Clone, Copy, Debug)]
pub struct BufferSlice<'a> {
    pub(crate) buffer: &'a Buffer,
    /// `None` for the whole buffer, which lets the compiler drop the range checks.
    pub(crate) part: Option<(u64, u64)>,
}

impl<'a> From<&'a Buffer> for BufferSlice<'a> {
    #[inline]
    fn from(buffer: &'a Buffer) -> Self {
        Self { buffer, part: None }
    }
}

impl<'a> BufferSlice<'a> {
    /// The buffer that this is part of.
    pub fn buffer(&self) -> &'a Buffer {
        self.buffer
    }

    /// The range in bytes.
    #[inline]
    pub fn range(&self) -> Range<u64> {
        self.part.map_or(0..self.buffer.size(), |(start, end)| start..end)
    }

    /// Says that an upload which has yet to be submitted will fill these bytes, as `vk_plus::Uploader` does.
    ///
    /// If the GPU has never written them, a submit that reads them is refused until a command has. It does nothing
    /// for a buffer that the CPU can write, or whose device address has been taken.
    #[inline]
    #[track_caller]
    pub fn expect_upload(&self) -> Result<()> {
        let Owned { device, identity, .. } = &self.buffer.0.object;
        attempt("expect an upload", || lies_within(&self.range(), self.buffer.size(), "bytes", &identity.label))?;
        if !self.range().is_empty() {
            device.expect_upload(identity, self.range());
        }
        Ok(())
    }

    /// Gives these bytes to the dedicated transfer queue if it can fill them with no regard for other queues, as
    /// `vk_plus::Uploader` does. They must be exclusive, and never have been used or reserved.
    ///
    /// False otherwise, and on a device with no such queue, for an empty or wrong range, and for a buffer that the CPU
    /// or a device address can write.
    #[inline]
    pub fn reserve_for_transfer(&self) -> bool {
        let (Owned { device, identity, .. }, bytes) = (&self.buffer.0.object, self.range());
        !bytes.is_empty()
            && bytes.end <= self.buffer.size()
            && !self.buffer.is_addressable()
            && device.reserve_for_transfer(identity, bytes)
    }

    /// The queue family that owns the slice's first byte, once the submits made so far have run.
    ///
    /// `None` if any family may use it: the device has only one, the buffer is concurrent, or no submit has used it.
    pub fn owning_family(&self) -> Option<u32> {
        let Owned { device, identity, .. } = &self.buffer.0.object;
        super::owning_family(device, identity, self.range().start)
    }

    /// Checks the device, the usage and the range, and returns the range, which is not empty.
    pub(crate) fn check(&self, device: &Device, usage: Usage) -> Result<Range<u64>> {
        let bytes = self.check_maybe_empty(device, usage)?;
        part_of(&bytes, self.buffer.size(), "bytes", &self.buffer.0.object).map(|()| bytes)
    }

    /// [`check`](Self::check), for a use that can do nothing.
    #[inline]
    pub(crate) fn check_maybe_empty(&self, device: &Device, usage: Usage) -> Result<Range<u64>> {
        let buffer = &*self.buffer.0;
        buffer.object.belongs_to(device)?;
        ensure!(buffer.usage.contains(usage), InvalidArgument,
            "{} has the usage {:?}, without {usage:?}", buffer.object, buffer.usage;
            "add `vk::BufferUsageFlags::{usage:?}` when you create it");
        lies_within(&self.range(), self.buffer.size(), "bytes", &buffer.object)?;
        Ok(self.range())
    }
}
