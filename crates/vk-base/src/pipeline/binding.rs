//! One binding of a descriptor set layout, and the rules for its options.

use ash::vk::{self, DescriptorBindingFlags as Flags, DescriptorType as Kind, ShaderStageFlags as Stage};

use crate::device::arguments::{aligned, within_limit};
use crate::device::{Device, Feature};
use crate::error::{Result, bail, ensure};

/// One binding of a [`DescriptorSetLayout`](super::DescriptorSetLayout).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub struct Binding {
    pub(crate) number: u32,
    pub(crate) kind: Kind,
    pub(crate) stages: Stage,
    pub(crate) count: u32,
    pub(crate) flags: Flags,
    pub(crate) is_mixed: bool,
}

impl Binding {
    /// One descriptor at `layout(binding = number)`, seen by `stages`.
    pub const fn new(number: u32, kind: Kind, stages: Stage) -> Self {
        Self { number, kind, stages, count: 1, flags: Flags::empty(), is_mixed: false }
    }

    /// A uniform block whose bytes lie in the set itself. They start as zeros, and
    /// [`write_inline`](super::DescriptorSet::write_inline) sets them. It needs `Feature::InlineUniformBlock`.
    #[inline]
    pub const fn inline_uniform_block(number: u32, bytes: u32, stages: Stage) -> Self {
        Self::new(number, Kind::INLINE_UNIFORM_BLOCK, stages).count(bytes)
    }

    /// Makes the binding an array. For an inline uniform block, this is its size in bytes.
    pub const fn count(self, count: u32) -> Self {
        Self { count, ..self }
    }

    /// Makes the binding a table whose free elements can be written at any time, even while frames are in flight.
    ///
    /// It is short for [`partially_bound`](Self::partially_bound), [`update_after_bind`](Self::update_after_bind) and
    /// [`update_unused_while_pending`](Self::update_unused_while_pending), and needs their features. Which elements
    /// shaders use is not known, so tell [`Recording::declare`](crate::Recording::declare) to have barriers checked.
    ///
    /// ```no_run
    /// # use vk_base::*;
    /// # fn example(view: &ImageView, sampler: &Sampler) -> Result<()> {
    /// let textures = Binding::new(0, vk::DescriptorType::COMBINED_IMAGE_SAMPLER, vk::ShaderStageFlags::FRAGMENT);
    /// let layout = DescriptorSetLayout::new(&[textures.count(100_000).bindless()])?;
    /// let table = DescriptorPool::for_layout(&layout, 1)?.allocate(&layout)?;
    /// let slot = table.insert(0, Descriptor::combined(view, sampler))?;
    /// println!("shaders find it at textures[{}]", slot.index());
    /// # Ok(()) }
    /// ```
    #[inline]
    pub const fn bindless(self) -> Self {
        self.partially_bound().update_after_bind().update_unused_while_pending()
    }

    /// Lets the elements that no shader picks stay empty. It needs `Feature::DescriptorBindingPartiallyBound`.
    #[inline]
    pub const fn partially_bound(self) -> Self {
        self.with(Flags::PARTIALLY_BOUND)
    }

    /// Lets the binding be written between the bind and the submit, which then uses the new descriptors.
    ///
    /// It needs the `Feature::DescriptorBinding*UpdateAfterBind` of its type. Its layout counts against the device's
    /// update-after-bind limits, which are often far higher.
    #[inline]
    pub const fn update_after_bind(self) -> Self {
        self.with(Flags::UPDATE_AFTER_BIND)
    }

    /// Lets empty elements be written while submits that use the set are running, for later ones to read. It needs
    /// `Feature::DescriptorBindingUpdateUnusedWhilePending`.
    #[inline]
    pub const fn update_unused_while_pending(self) -> Self {
        self.with(Flags::UPDATE_UNUSED_WHILE_PENDING)
    }

    /// Makes [`count`](Self::count) an upper bound, so that each set can have its own from
    /// [`allocate_variable`](super::DescriptorPool::allocate_variable).
    ///
    /// It is for the highest binding of a layout, and needs `Feature::DescriptorBindingVariableDescriptorCount`.
    #[inline]
    pub const fn variable_count(self) -> Self {
        self.with(Flags::VARIABLE_DESCRIPTOR_COUNT)
    }

    /// Lets a partially bound array hold descriptors for several shader types, such as `sampler2D` and `samplerCube`.
    ///
    /// Without it, every descriptor must suit each shader that uses the binding. With it, only the elements that a
    /// shader names by a constant are checked, and an index that it computes must lead to one of the right type.
    #[inline]
    pub const fn mixed(self) -> Self {
        Self { is_mixed: true, ..self.partially_bound() }
    }

    #[inline]
    const fn with(self, flag: Flags) -> Self {
        Self { flags: Flags::from_raw(self.flags.as_raw() | flag.as_raw()), ..self }
    }

    pub(crate) fn is_dynamic(&self) -> bool {
        matches!(self.kind, Kind::UNIFORM_BUFFER_DYNAMIC | Kind::STORAGE_BUFFER_DYNAMIC)
    }

    pub(super) fn is_inline(&self) -> bool {
        self.kind == Kind::INLINE_UNIFORM_BLOCK
    }

    pub(super) fn has(&self, flags: Flags) -> bool {
        self.flags.intersects(flags)
    }

    /// Whether its descriptors can change under a recording, and so are kept apart from what recordings read.
    pub(super) fn is_table(&self) -> bool {
        self.has(Flags::UPDATE_AFTER_BIND | Flags::UPDATE_UNUSED_WHILE_PENDING) && !self.is_inline()
    }

    /// Its count in a set that was allocated with `variable_count`.
    pub(super) fn count_in(&self, variable_count: u32) -> u32 {
        if self.has(Flags::VARIABLE_DESCRIPTOR_COUNT) { variable_count } else { self.count }
    }

    /// How many of a set's slots it takes, likewise.
    pub(super) fn slot_count(&self, variable_count: u32) -> usize {
        if self.is_table() || self.is_inline() { 0 } else { self.count_in(variable_count) as usize }
    }

    /// What it counts for in the limits on descriptors.
    pub(super) fn descriptor_count(&self) -> u32 {
        if self.is_inline() { 1 } else { self.count }
    }

    pub(super) fn check_inline(&self, device: &Device) -> Result<()> {
        device.need(true, Feature::InlineUniformBlock, "an inline uniform block")?;
        let (what, most) =
            ("the size of an inline uniform block", device.profile.info.v13.max_inline_uniform_block_size);
        aligned(what, self.count.into(), 4)?;
        within_limit(what, self.count, most, "maxInlineUniformBlockSize")
    }

    pub(super) fn check_flags(&self, device: &Device, is_highest: bool) -> Result<()> {
        let Self { number, kind, .. } = *self;
        let need = |flag, feature| device.need(self.has(flag), feature, format_args!("{flag:?}, at binding {number},"));
        need(Flags::PARTIALLY_BOUND, Feature::DescriptorBindingPartiallyBound)?;
        need(Flags::UPDATE_UNUSED_WHILE_PENDING, Feature::DescriptorBindingUpdateUnusedWhilePending)?;
        need(Flags::VARIABLE_DESCRIPTOR_COUNT, Feature::DescriptorBindingVariableDescriptorCount)?;
        ensure!(!self.has(Flags::VARIABLE_DESCRIPTOR_COUNT) || (is_highest && !self.is_dynamic()), InvalidArgument,
            "binding {number}, a {kind:?}, has a variable count";
            "give that only to the highest binding of the layout, and not to a dynamic buffer");
        let feature = match kind {
            Kind::SAMPLER | Kind::COMBINED_IMAGE_SAMPLER | Kind::SAMPLED_IMAGE => {
                Feature::DescriptorBindingSampledImageUpdateAfterBind
            }
            Kind::STORAGE_IMAGE => Feature::DescriptorBindingStorageImageUpdateAfterBind,
            Kind::UNIFORM_BUFFER => Feature::DescriptorBindingUniformBufferUpdateAfterBind,
            Kind::STORAGE_BUFFER => Feature::DescriptorBindingStorageBufferUpdateAfterBind,
            Kind::UNIFORM_TEXEL_BUFFER => Feature::DescriptorBindingUniformTexelBufferUpdateAfterBind,
            Kind::STORAGE_TEXEL_BUFFER => Feature::DescriptorBindingStorageTexelBufferUpdateAfterBind,
            Kind::INLINE_UNIFORM_BLOCK => Feature::DescriptorBindingInlineUniformBlockUpdateAfterBind,
            Kind::ACCELERATION_STRUCTURE_KHR => Feature::DescriptorBindingAccelerationStructureUpdateAfterBind,
            _ if self.is_table() => {
                bail!(InvalidArgument, "binding {number} is a {kind:?}, which cannot be updated after a bind";
                    "use neither `bindless` nor an `update_*` option for it")
            }
            _ => return Ok(()),
        };
        need(Flags::UPDATE_AFTER_BIND, feature)
    }

    pub(super) fn raw(&self) -> vk::DescriptorSetLayoutBinding<'static> {
        vk::DescriptorSetLayoutBinding::default()
            .binding(self.number)
            .descriptor_type(self.kind)
            .descriptor_count(self.count)
            .stage_flags(self.stages)
    }
}
