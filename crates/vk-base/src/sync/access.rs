//! One side of a barrier or a subpass dependency.

use ash::vk::{self, AccessFlags as Flags, ImageLayout as Layout, PipelineStageFlags as Stage};

use crate::device::stages::{FRAGMENT_TESTS, TESSELLATION, graphics_stages, stages_of};
use crate::device::{Device, Feature};
use crate::error::{Result, ensure};

/// Pipeline stages, the memory accesses that they make and, for an image, its layout meanwhile.
///
/// The constants cover the usual cases.
///
/// ```
/// # use vk_base::{Access, vk};
/// let sampled_by_vertices = Access::new(vk::PipelineStageFlags::VERTEX_SHADER, vk::AccessFlags::SHADER_READ)
///     .with_layout(vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub struct Access {
    pub(crate) stages: Stage,
    pub(crate) flags: Flags,
    pub(crate) layout: Layout,
}

const fn stages(a: Stage, b: Stage) -> Stage {
    Stage::from_raw(a.as_raw() | b.as_raw())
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
    /// A storage buffer or image that a fragment shader reads and writes.
    pub const FRAGMENT_STORAGE: Self =
        Self::new(Stage::FRAGMENT_SHADER, flags(Flags::SHADER_READ, Flags::SHADER_WRITE)).with_layout(Layout::GENERAL);
    /// The CPU, reading a buffer after a fence.
    pub const HOST_READ: Self = Self::new(Stage::HOST, Flags::HOST_READ);
    /// A swapchain image that is about to be presented.
    pub const PRESENT: Self = Self::NONE.with_layout(Layout::PRESENT_SRC_KHR);

    /// Accesses by stages, with the layout `UNDEFINED`.
    pub const fn new(stages: Stage, flags: Flags) -> Self {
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
        Self { stages: stages(self.stages, other.stages), flags: flags(self.flags, other.flags), layout: self.layout }
    }

    /// The pipeline stages.
    pub const fn stages(self) -> Stage {
        self.stages
    }

    /// The memory accesses.
    pub const fn flags(self) -> Flags {
        self.flags
    }

    /// The image layout.
    pub const fn layout(self) -> Layout {
        self.layout
    }

    /// The accesses that it makes available as a source. One that follows all commands follows their writes too.
    #[inline]
    pub(crate) fn source_flags(self) -> Flags {
        if self.stages.contains(Stage::ALL_COMMANDS) { self.flags | Flags::MEMORY_WRITE } else { self.flags }
    }

    /// Checks that a queue with `abilities` has the stages, and that they can make the accesses.
    pub(crate) fn check(self, device: &Device, abilities: vk::QueueFlags) -> Result<()> {
        check_stages(device, abilities, self.stages)?;
        let mut stages = self.stages;
        if stages.contains(Stage::ALL_COMMANDS) {
            stages |= stages_of(abilities) & !Stage::HOST;
        }
        if stages.contains(Stage::ALL_GRAPHICS) {
            stages |= graphics_stages();
        }
        let impossible = self.flags & !accesses_of(stages);
        ensure!(impossible.is_empty(), InvalidArgument,
            "the stages {:?} cannot make the accesses {impossible:?}", self.stages;
            "add the stage that makes them, or leave them out");
        Ok(())
    }
}

fn accesses_of(stages: Stage) -> Flags {
    let shaders =
        Stage::VERTEX_SHADER | TESSELLATION | Stage::GEOMETRY_SHADER | Stage::FRAGMENT_SHADER | Stage::COMPUTE_SHADER;
    [
        Access::INDIRECT,
        Access::VERTEX_INPUT,
        Access::INPUT_ATTACHMENT,
        Access::COLOR_ATTACHMENT,
        Access::DEPTH_STENCIL_ATTACHMENT,
        Access::TRANSFER_READ.and(Access::TRANSFER_WRITE),
        Access::new(shaders, Flags::UNIFORM_READ | Flags::SHADER_READ | Flags::SHADER_WRITE),
        Access::new(Stage::HOST, Flags::HOST_READ | Flags::HOST_WRITE),
    ]
    .into_iter()
    .filter(|access| stages.intersects(access.stages))
    .fold(Access::ANY.flags, |all, access| all | access.flags)
}

/// Checks that the mask is not empty, and that a queue with `abilities` has each stage.
pub(crate) fn check_stages(device: &Device, abilities: vk::QueueFlags, stages: Stage) -> Result<()> {
    ensure!(!stages.is_empty(), InvalidArgument, "a stage mask is empty";
        "use `TOP_OF_PIPE` or `BOTTOM_OF_PIPE` for no stage");
    let missing = stages & !stages_of(abilities);
    ensure!(missing.is_empty(), InvalidArgument, "a queue that can do {abilities:?} has no stage {missing:?}";
        "name only the stages of this queue");
    device.need(stages.contains(Stage::GEOMETRY_SHADER), Feature::GeometryShader, "the geometry stage")?;
    device.need(stages.intersects(TESSELLATION), Feature::TessellationShader, "a tessellation stage")
}
