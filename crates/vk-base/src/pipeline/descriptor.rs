//! What one descriptor points at.

use std::ops::Range;

use ash::vk::{DescriptorType as Kind, ImageLayout as Layout};

use super::descriptor_write::{DescriptorWrite, default_layout};
use super::reflect::Resource;
use crate::device::Device;
use crate::error::Result;
use crate::resource::{Buffer, BufferSlice, BufferView, ImageView, Sampler};
use crate::tracking::Journal;

/// A resource to write into a [`DescriptorSet`](super::DescriptorSet). The binding's type says how it is used.
///
/// ```no_run
/// # use vk_base::*;
/// # fn example(set: &DescriptorSet, uniforms: &Buffer, view: &ImageView) -> Result<()> {
/// set.write(0, Descriptor::buffer(uniforms.slice(..64)))?;
/// set.write(1, Descriptor::combined(view, &Sampler::new()?))?;
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Descriptor {
    pub(super) buffer: Option<(Buffer, Range<u64>)>,
    pub(super) texels: Option<BufferView>,
    pub(crate) view: Option<ImageView>,
    pub(super) sampler: Option<Sampler>,
    layout: Option<Layout>,
    pub(super) is_independent: bool,
    /// With its memory in `buffer`.
    #[cfg(feature = "ray-tracing")]
    pub(super) structure: Option<crate::resource::AccelerationStructure>,
}

impl Descriptor {
    pub(super) const NOTHING: Self = Self {
        buffer: None,
        texels: None,
        view: None,
        sampler: None,
        layout: None,
        is_independent: false,
        #[cfg(feature = "ray-tracing")]
        structure: None,
    };

    /// A uniform or storage buffer. For a dynamic binding, pass the slice that offset 0 should see.
    pub fn buffer<'a>(slice: impl Into<BufferSlice<'a>>) -> Self {
        let slice = slice.into();
        Self { buffer: Some((slice.buffer().clone(), slice.range())), ..Self::NOTHING }
    }

    /// A uniform or storage texel buffer.
    pub fn texel_buffer(view: &BufferView) -> Self {
        Self { texels: Some(view.clone()), ..Self::NOTHING }
    }

    /// A sampled image, a storage image or an input attachment.
    #[inline]
    pub fn image(view: &ImageView) -> Self {
        Self { view: Some(view.clone()), ..Self::NOTHING }
    }

    /// A sampler on its own.
    pub fn sampler(sampler: &Sampler) -> Self {
        Self { sampler: Some(sampler.clone()), ..Self::NOTHING }
    }

    /// A combined image sampler.
    #[inline]
    pub fn combined(view: &ImageView, sampler: &Sampler) -> Self {
        Self { view: Some(view.clone()), sampler: Some(sampler.clone()), ..Self::NOTHING }
    }

    /// A top-level acceleration structure. It may be built, and built again, after the descriptor is written.
    #[cfg(feature = "ray-tracing")]
    pub fn acceleration_structure(top_level: &crate::resource::AccelerationStructure) -> Self {
        Self { structure: Some(top_level.clone()), ..Self::buffer(top_level) }
    }

    /// The layout that the image will be in. The default is `GENERAL` for a storage image, and
    /// `SHADER_READ_ONLY_OPTIMAL` otherwise.
    pub fn layout(self, layout: Layout) -> Self {
        let layout = self.view.as_ref().map_or(layout, |view| view.image().plain_layout(layout));
        Self { layout: Some(layout), ..self }
    }

    /// Says that the draws and dispatches which reach a storage buffer or image through such descriptors do not
    /// race, as when each writes its own part or all use atomics. They then need no barrier between them, if both
    /// sides are marked. The validation layer's guess at shader accesses, which is off by default, may still object.
    pub fn independent(self) -> Self {
        Self { is_independent: true, ..self }
    }

    #[inline]
    pub(super) fn layout_as(&self, kind: Kind) -> Layout {
        self.layout.unwrap_or(default_layout(kind))
    }

    /// The buffer and the bytes of it that a shader can reach.
    #[inline]
    pub(crate) fn bytes(&self) -> Option<(&Buffer, Range<u64>)> {
        let texels = self.texels.as_ref().map(|view| (view.buffer(), view.0.bytes.clone()));
        texels.or(self.buffer.as_ref().map(|(buffer, bytes)| (buffer, bytes.clone())))
    }

    /// A write of this descriptor.
    #[inline]
    pub(super) fn at(&self, binding: u32, element: u32) -> DescriptorWrite<'_> {
        DescriptorWrite {
            binding,
            element,
            buffer: self.buffer.as_ref().map(|(buffer, bytes)| buffer.slice(bytes.clone())),
            texels: self.texels.as_ref(),
            view: self.view.as_ref(),
            sampler: self.sampler.as_ref(),
            layout: self.layout,
            is_independent: self.is_independent,
            #[cfg(feature = "ray-tracing")]
            structure: self.structure.as_ref(),
        }
    }

    /// Becomes what a write describes. A resource that stays is not counted again.
    #[inline(always)]
    pub(super) fn assign(&mut self, write: &DescriptorWrite<'_>) {
        if self.view.as_ref().map(|view| view.0.address()) != write.view.map(|view| view.0.address()) {
            self.view = write.view.cloned();
        }
        if self.sampler.as_ref().map(|sampler| sampler.0.address()) != write.sampler.map(|sampler| sampler.0.address())
        {
            self.sampler = write.sampler.cloned();
        }
        match (&mut self.buffer, write.buffer) {
            (None, None) => {}
            (Some((buffer, bytes)), Some(slice)) if buffer.0.is(&slice.buffer.0) => *bytes = slice.range(),
            (own, new) => *own = new.map(|slice| (slice.buffer.clone(), slice.range())),
        }
        if write.texels.is_some() {
            self.texels = write.texels.cloned();
        }
        self.layout = write.layout;
        self.is_independent = write.is_independent;
        #[cfg(feature = "ray-tracing")]
        if write.structure.is_some() {
            self.structure = write.structure.cloned();
        }
    }

    /// What a write describes, with its resources held by a journal and not counted.
    ///
    /// # Safety
    /// The journal must be open. The result must not be dropped, nor used once that is spent or reopened.
    #[inline]
    pub(super) unsafe fn held_by(journal: &mut Journal, write: &DescriptorWrite<'_>) -> Self {
        write.buffer.inspect(|slice| journal.hold(&slice.buffer.0));
        write.texels.inspect(|view| journal.hold(&view.0));
        write.view.inspect(|view| journal.hold(&view.0));
        write.sampler.inspect(|sampler| journal.hold(&sampler.0));
        #[cfg(feature = "ray-tracing")]
        write.structure.inspect(|structure| journal.hold(&structure.0));
        // SAFETY: the journal has just marked each object, and the caller leaves their counts alone.
        unsafe {
            Self {
                buffer: write.buffer.map(|slice| (std::ptr::read(slice.buffer), slice.range())),
                texels: write.texels.map(|view| std::ptr::read(view)),
                view: write.view.map(|view| std::ptr::read(view)),
                sampler: write.sampler.map(|sampler| std::ptr::read(sampler)),
                layout: write.layout,
                is_independent: write.is_independent,
                #[cfg(feature = "ray-tracing")]
                structure: write.structure.map(|structure| std::ptr::read(structure)),
            }
        }
    }

    /// Notes that shaders may reach its resource unseen.
    pub(super) fn note_indexed(&self, kind: Kind) {
        if let Some(view) = &self.view {
            view.image().0.object.identity.resource.note_indexed(self.layout_as(kind));
        } else if let Some((buffer, _)) = self.bytes() {
            buffer.0.object.identity.resource.note_indexed(Layout::UNDEFINED);
        }
    }

    /// Checks the descriptor against what a shader declares for its binding.
    pub(super) fn suits(&self, device: &Device, resource: &Resource) -> Result<()> {
        self.at(0, 0).suits(device, resource)
    }
}
