//! One side of a barrier or a subpass dependency.

use ash::vk::{self, AccessFlags as Flags, AccessFlags2 as Flags2, ImageLayout as Layout};
use vk::{PipelineStageFlags as Stage, PipelineStageFlags2 as Stage2};

use crate::device::stages::{FRAGMENT_TESTS, OPTIONAL_STAGES, stages_of, usable_accesses};
use crate::device::{Device, Feature};
use crate::error::{Result, bail, ensure};
use crate::tracking::Accesses;

/// Pipeline stages, the memory accesses that they make and, for an image, its layout meanwhile.
///
/// The constants cover the usual cases. [`new2`](Self::new2) takes the finer stages and accesses of synchronization2.
///
/// ```
/// # use vk_base::{Access, vk};
/// let sampled_by_vertices = Access::new(vk::PipelineStageFlags::VERTEX_SHADER, vk::AccessFlags::SHADER_READ)
///     .with_layout(vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub struct Access {
    pub(crate) stages: Stage2,
    pub(crate) flags: Flags2,
    pub(crate) layout: Layout,
}

/// The stages and the accesses that only synchronization2 has, each group with the older one that contains it.
const FINER_STAGES: [(u64, u32); 3] = [
    (
        Stage2::COPY.as_raw() | Stage2::BLIT.as_raw() | Stage2::RESOLVE.as_raw() | Stage2::CLEAR.as_raw(),
        Stage::TRANSFER.as_raw(),
    ),
    (Stage2::INDEX_INPUT.as_raw() | Stage2::VERTEX_ATTRIBUTE_INPUT.as_raw(), Stage::VERTEX_INPUT.as_raw()),
    (Stage2::PRE_RASTERIZATION_SHADERS.as_raw(), Stage::ALL_GRAPHICS.as_raw()),
];
const FINER_FLAGS: [(u64, u32); 2] = [
    (Flags2::SHADER_SAMPLED_READ.as_raw() | Flags2::SHADER_STORAGE_READ.as_raw(), Flags::SHADER_READ.as_raw()),
    (Flags2::SHADER_STORAGE_WRITE.as_raw(), Flags::SHADER_WRITE.as_raw()),
];

/// A mask with each of its finer bits replaced. Unknown ones stay.
#[inline]
const fn widen(mut mask: u64, mut groups: &[(u64, u32)]) -> u64 {
    while let [(finer, wider), rest @ ..] = groups
        && mask > u32::MAX as u64
    {
        if mask & *finer != 0 {
            mask = mask & !*finer | *wider as u64;
        }
        groups = rest;
    }
    mask
}

const fn flags(a: Flags, b: Flags) -> Flags {
    Flags::from_raw(a.as_raw() | b.as_raw())
}

impl Access {
    /// No access, and contents that may be discarded. As a source it follows all earlier commands, their writes and
    /// any semaphore wait, so it suits an image that was just acquired, or that the last frame may still be using.
    pub const NONE: Self = Self::new(Stage::ALL_COMMANDS, Flags::empty());
    /// Any read or write by any command, in the `GENERAL` layout.
    pub const ANY: Self =
        Self::new(Stage::ALL_COMMANDS, flags(Flags::MEMORY_READ, Flags::MEMORY_WRITE)).with_layout(Layout::GENERAL);
    /// The source of a copy, blit or resolve.
    pub const TRANSFER_READ: Self =
        Self::new(Stage::TRANSFER, Flags::TRANSFER_READ).with_layout(Layout::TRANSFER_SRC_OPTIMAL);
    /// The destination of a copy, blit, clear or resolve.
    pub const TRANSFER_WRITE: Self =
        Self::new(Stage::TRANSFER, Flags::TRANSFER_WRITE).with_layout(Layout::TRANSFER_DST_OPTIMAL);
    /// Vertex and index fetches.
    pub const VERTEX_INPUT: Self =
        Self::new(Stage::VERTEX_INPUT, flags(Flags::VERTEX_ATTRIBUTE_READ, Flags::INDEX_READ));
    /// The arguments of an indirect draw or dispatch.
    pub const INDIRECT: Self = Self::new(Stage::DRAW_INDIRECT, Flags::INDIRECT_COMMAND_READ);
    /// The predicate of conditional rendering.
    pub const CONDITIONAL_RENDERING: Self =
        Self::new(Stage::CONDITIONAL_RENDERING_EXT, Flags::CONDITIONAL_RENDERING_READ_EXT);
    /// A texture that a fragment shader samples.
    pub const FRAGMENT_SAMPLED: Self =
        Self::new(Stage::FRAGMENT_SHADER, Flags::SHADER_READ).with_layout(Layout::SHADER_READ_ONLY_OPTIMAL);
    /// An input attachment.
    pub const INPUT_ATTACHMENT: Self =
        Self::new(Stage::FRAGMENT_SHADER, Flags::INPUT_ATTACHMENT_READ).with_layout(Layout::SHADER_READ_ONLY_OPTIMAL);
    /// A colour attachment, written and blended.
    pub const COLOR_ATTACHMENT: Self =
        Self::new(Stage::COLOR_ATTACHMENT_OUTPUT, flags(Flags::COLOR_ATTACHMENT_READ, Flags::COLOR_ATTACHMENT_WRITE))
            .with_layout(Layout::COLOR_ATTACHMENT_OPTIMAL);
    /// A depth and stencil attachment, tested and written.
    pub const DEPTH_STENCIL_ATTACHMENT: Self =
        Self::new(FRAGMENT_TESTS, flags(Flags::DEPTH_STENCIL_ATTACHMENT_READ, Flags::DEPTH_STENCIL_ATTACHMENT_WRITE))
            .with_layout(Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL);
    /// A colour attachment of dynamic rendering that later draws of the pass read as an input attachment.
    pub const COLOR_LOCAL_READ: Self =
        Self::COLOR_ATTACHMENT.and(Self::INPUT_ATTACHMENT).with_layout(Layout::RENDERING_LOCAL_READ_KHR);
    /// Likewise a depth and stencil attachment.
    pub const DEPTH_STENCIL_LOCAL_READ: Self =
        Self::DEPTH_STENCIL_ATTACHMENT.and(Self::INPUT_ATTACHMENT).with_layout(Layout::RENDERING_LOCAL_READ_KHR);
    /// A storage buffer or image that a compute shader reads and writes.
    pub const COMPUTE_STORAGE: Self =
        Self::new(Stage::COMPUTE_SHADER, flags(Flags::SHADER_READ, Flags::SHADER_WRITE)).with_layout(Layout::GENERAL);
    /// A depth and stencil attachment that is tested and not written, and that fragment shaders may sample.
    pub const DEPTH_STENCIL_READ: Self = Self::new(FRAGMENT_TESTS, Flags::DEPTH_STENCIL_ATTACHMENT_READ)
        .and(Self::FRAGMENT_SAMPLED)
        .with_layout(Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL);
    /// A texture that a vertex shader samples.
    pub const VERTEX_SAMPLED: Self =
        Self::new(Stage::VERTEX_SHADER, Flags::SHADER_READ).with_layout(Layout::SHADER_READ_ONLY_OPTIMAL);
    /// A texture that a compute shader samples.
    pub const COMPUTE_SAMPLED: Self =
        Self::new(Stage::COMPUTE_SHADER, Flags::SHADER_READ).with_layout(Layout::SHADER_READ_ONLY_OPTIMAL);
    /// A uniform buffer that a vertex shader reads.
    pub const VERTEX_UNIFORM: Self = Self::new(Stage::VERTEX_SHADER, Flags::UNIFORM_READ);
    /// A uniform buffer that a fragment shader reads.
    pub const FRAGMENT_UNIFORM: Self = Self::new(Stage::FRAGMENT_SHADER, Flags::UNIFORM_READ);
    /// A uniform buffer that a compute shader reads.
    pub const COMPUTE_UNIFORM: Self = Self::new(Stage::COMPUTE_SHADER, Flags::UNIFORM_READ);
    /// A storage buffer or image that a vertex shader only reads.
    pub const VERTEX_STORAGE_READ: Self = Self::VERTEX_SAMPLED.with_layout(Layout::GENERAL);
    /// A storage buffer or image that a fragment shader only reads.
    pub const FRAGMENT_STORAGE_READ: Self = Self::FRAGMENT_SAMPLED.with_layout(Layout::GENERAL);
    /// A storage buffer or image that a compute shader only reads.
    pub const COMPUTE_STORAGE_READ: Self = Self::COMPUTE_SAMPLED.with_layout(Layout::GENERAL);
    /// A texture that a task shader samples.
    pub const TASK_SAMPLED: Self =
        Self::new(Stage::TASK_SHADER_EXT, Flags::SHADER_READ).with_layout(Layout::SHADER_READ_ONLY_OPTIMAL);
    /// A uniform buffer that a task shader reads.
    pub const TASK_UNIFORM: Self = Self::new(Stage::TASK_SHADER_EXT, Flags::UNIFORM_READ);
    /// A storage buffer or image that a task shader only reads.
    pub const TASK_STORAGE_READ: Self = Self::TASK_SAMPLED.with_layout(Layout::GENERAL);
    /// A storage buffer or image that a task shader reads and writes.
    pub const TASK_STORAGE: Self =
        Self::new(Stage::TASK_SHADER_EXT, flags(Flags::SHADER_READ, Flags::SHADER_WRITE)).with_layout(Layout::GENERAL);
    /// A texture that a mesh shader samples.
    pub const MESH_SAMPLED: Self =
        Self::new(Stage::MESH_SHADER_EXT, Flags::SHADER_READ).with_layout(Layout::SHADER_READ_ONLY_OPTIMAL);
    /// A uniform buffer that a mesh shader reads.
    pub const MESH_UNIFORM: Self = Self::new(Stage::MESH_SHADER_EXT, Flags::UNIFORM_READ);
    /// A storage buffer or image that a mesh shader only reads.
    pub const MESH_STORAGE_READ: Self = Self::MESH_SAMPLED.with_layout(Layout::GENERAL);
    /// A storage buffer or image that a mesh shader reads and writes.
    pub const MESH_STORAGE: Self =
        Self::new(Stage::MESH_SHADER_EXT, flags(Flags::SHADER_READ, Flags::SHADER_WRITE)).with_layout(Layout::GENERAL);
    /// A storage buffer or image that a fragment shader reads and writes.
    pub const FRAGMENT_STORAGE: Self =
        Self::new(Stage::FRAGMENT_SHADER, flags(Flags::SHADER_READ, Flags::SHADER_WRITE)).with_layout(Layout::GENERAL);
    /// The CPU, reading a buffer after a fence.
    pub const HOST_READ: Self = Self::new(Stage::HOST, Flags::HOST_READ);
    /// A swapchain image that is about to be presented.
    pub const PRESENT: Self = Self::NONE.with_layout(Layout::PRESENT_SRC_KHR);

    /// Accesses by stages, with the layout `UNDEFINED`.
    pub const fn new(stages: Stage, flags: Flags) -> Self {
        Self::new2(Stage2::from_raw(stages.as_raw() as u64), Flags2::from_raw(flags.as_raw() as u64))
    }

    /// [`new`](Self::new), with the masks of synchronization2.
    ///
    /// They work on every device and wherever an `Access` goes. The driver sees them as they are only in
    /// [`pipeline_barrier2`](crate::Recording::pipeline_barrier2), and otherwise the older masks that contain them.
    /// Only that command takes the stage `NONE`.
    #[inline]
    pub const fn new2(stages: Stage2, flags: Flags2) -> Self {
        Self { stages, flags, layout: Layout::UNDEFINED }
    }

    /// The same accesses to an image in `layout`.
    ///
    /// Here and wherever else a layout is given, `ATTACHMENT_OPTIMAL`, `READ_ONLY_OPTIMAL` and the `DEPTH_` and
    /// `STENCIL_` forms of these work on every device. Each stands for the layout of Vulkan 1.0 that means the same
    /// for the image. Depth and stencil are always in one layout.
    pub const fn with_layout(self, layout: Layout) -> Self {
        Self { layout, ..self }
    }

    /// Both sets of stages and accesses, in the layout of `self`.
    pub const fn and(self, other: Self) -> Self {
        Self {
            stages: Stage2::from_raw(self.stages.as_raw() | other.stages.as_raw()),
            flags: Flags2::from_raw(self.flags.as_raw() | other.flags.as_raw()),
            layout: self.layout,
        }
    }

    /// The pipeline stages. Those of synchronization2 give way to the ones that contain them.
    #[inline]
    pub const fn stages(self) -> Stage {
        Stage::from_raw(widen(self.stages.as_raw(), &FINER_STAGES) as u32)
    }

    /// The memory accesses, likewise.
    #[inline]
    pub const fn flags(self) -> Flags {
        Flags::from_raw(widen(self.flags.as_raw(), &FINER_FLAGS) as u32)
    }

    /// The pipeline stages, as synchronization2 has them.
    #[inline]
    pub const fn stages2(self) -> Stage2 {
        self.stages
    }

    /// The memory accesses, as synchronization2 has them.
    #[inline]
    pub const fn flags2(self) -> Flags2 {
        self.flags
    }

    /// The image layout.
    pub const fn layout(self) -> Layout {
        self.layout
    }

    /// With the accesses that it makes available as a source. One that follows all commands follows their writes too.
    #[inline]
    pub(crate) fn as_source(self) -> Self {
        let follows_all = self.stages.contains(Stage2::ALL_COMMANDS);
        Self { flags: if follows_all { self.flags | Flags2::MEMORY_WRITE } else { self.flags }, ..self }
    }

    /// Checks that a queue with `abilities` has the stages, and that they can make the accesses.
    pub(crate) fn check(self, device: &Device, abilities: vk::QueueFlags) -> Result<()> {
        let unknown = widen(self.stages.as_raw(), &FINER_STAGES) >> 32 << 32;
        ensure!(unknown == 0, InvalidArgument, "no command has the stage {:?}", Stage2::from_raw(unknown); "leave it out");
        check_stages(device, abilities, self.stages())?;
        let in_stages = Accesses::of_stages2(self.stages);
        let possible = in_stages & usable_accesses(&device.profile, abilities);
        let mut left = self.flags & !(Flags2::MEMORY_READ | Flags2::MEMORY_WRITE);
        if self.stages.contains(Stage2::HOST) {
            left &= !(Flags2::HOST_READ | Flags2::HOST_WRITE);
        }
        for flag in (0..64).map(|position| Flags2::from_raw(1 << position)) {
            if possible.intersects(Accesses::of_flags(flag)) {
                left &= !flag;
            }
        }
        if left.is_empty() {
            return Ok(());
        }
        let read = Flags2::ACCELERATION_STRUCTURE_READ_KHR;
        let queries_rays = left.contains(read) && in_stages.intersects(Accesses::of_flags(read));
        if let Err(error) =
            device.need(queries_rays, Feature::RayQuery, "a read of an acceleration structure in these stages")
        {
            let remedy = "for the rays of `trace_rays`, use `Access::TRACE_RAYS`";
            return Err(if device.has(Feature::RayTracingPipeline) { error.rather(remedy) } else { error });
        }
        bail!(InvalidArgument, "the stages {:?} cannot make the accesses {left:?}", self.stages;
            "add the stage that makes them, or leave them out")
    }
}

/// Checks that the mask is not empty, and that a queue with `abilities` has each stage.
pub(crate) fn check_stages(device: &Device, abilities: vk::QueueFlags, stages: Stage) -> Result<()> {
    ensure!(!stages.is_empty(), InvalidArgument, "a stage mask is empty";
        "use `TOP_OF_PIPE` or `BOTTOM_OF_PIPE` for no stage");
    let missing = stages & !stages_of(abilities);
    ensure!(missing.is_empty(), InvalidArgument, "a queue that can do {abilities:?} has no stage {missing:?}";
        "name only the stages of this queue");
    for (optional, feature) in OPTIONAL_STAGES {
        if let Err(error) =
            device.need(stages.intersects(optional), feature, format_args!("the stage {:?}", stages & optional))
        {
            let may_query = feature == Feature::RayTracingPipeline && device.has(Feature::RayQuery);
            let remedy = "for a ray query, use an `Access` of its shader's stage, such as `COMPUTE_RAY_QUERY`";
            return Err(if may_query { error.rather(remedy) } else { error });
        }
    }
    Ok(())
}
