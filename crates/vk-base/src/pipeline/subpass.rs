//! Subpasses and the dependencies between them.

use ash::vk::{self, ImageLayout as Layout, ImageUsageFlags as Usage, PipelineStageFlags as Stage};

use crate::device::Device;
use crate::device::stages::{flags_for_shared_stages, graphics_stages};
use crate::error::{Result, ensure};
use crate::sync::Access;

/// An attachment's index, and its layout during a subpass.
pub(crate) type Reference = (u32, Layout);

/// Which attachments one subpass uses, by their index in the render pass.
///
/// Attachments that are used before and after a subpass, but not in it, are preserved without being asked.
///
/// ```no_run
/// # use vk_base::*;
/// # fn example() -> Result<()> {
/// let geometry = Subpass::new().color(1).color(2).depth_stencil(3);
/// let lighting = Subpass::new().input(1).input(2).color(0);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Subpass {
    pub(crate) colors: Vec<(Reference, Option<u32>)>,
    pub(crate) depth_stencil: Option<Reference>,
    pub(crate) inputs: Vec<u32>,
    pub(crate) view_mask: u32,
    pub(crate) samples: Option<vk::SampleCountFlags>,
}

impl Subpass {
    /// A subpass that uses nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the colour attachment for the fragment shader's next output location.
    pub fn color(mut self, attachment: u32) -> Self {
        self.colors.push(((attachment, Layout::COLOR_ATTACHMENT_OPTIMAL), None));
        self
    }

    /// Adds a multisampled colour attachment that is resolved into another at the end of the subpass.
    pub fn resolved_color(mut self, attachment: u32, into: u32) -> Self {
        self.colors.push(((attachment, Layout::COLOR_ATTACHMENT_OPTIMAL), Some(into)));
        self
    }

    /// Sets the depth and stencil attachment.
    pub fn depth_stencil(self, attachment: u32) -> Self {
        Self { depth_stencil: Some((attachment, Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL)), ..self }
    }

    /// Sets a depth and stencil attachment that is tested but not written, and so can also be an input.
    pub fn read_only_depth_stencil(self, attachment: u32) -> Self {
        Self { depth_stencil: Some((attachment, Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL)), ..self }
    }

    /// Adds the input attachment for the fragment shader's next `input_attachment_index`.
    ///
    /// It is in `SHADER_READ_ONLY_OPTIMAL`, or in `DEPTH_STENCIL_READ_ONLY_OPTIMAL` if it is also the subpass's
    /// read-only depth attachment.
    pub fn input(mut self, attachment: u32) -> Self {
        self.inputs.push(attachment);
        self
    }

    /// Draws and clears each view in the mask, which is the layer of that number in every attachment. Shaders see it
    /// as `gl_ViewIndex`. Either all subpasses have a mask, or none. It needs [`Feature::Multiview`](crate::Feature).
    ///
    /// Such a subpass starts with nothing bound, set or pushed, and each query in it takes one index for every view.
    #[inline]
    pub fn view_mask(self, mask: u32) -> Self {
        Self { view_mask: mask, ..self }
    }

    /// The samples per pixel of a subpass that draws to no attachment. The default is 1.
    #[inline]
    pub fn samples(self, samples: vk::SampleCountFlags) -> Self {
        Self { samples: Some(samples), ..self }
    }

    pub(crate) fn has_read_only_depth(&self) -> bool {
        self.depth_stencil.is_some_and(|(_, layout)| layout == Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL)
    }

    pub(super) fn input_reference(&self, attachment: u32) -> Reference {
        let shared = self.depth_stencil.filter(|&(depth, _)| depth == attachment && self.has_read_only_depth());
        shared.unwrap_or((attachment, Layout::SHADER_READ_ONLY_OPTIMAL))
    }

    /// Every use of an attachment, with the usage that its image needs for it.
    pub(super) fn uses(&self) -> Vec<(Reference, Usage)> {
        let resolves = self.colors.iter().filter_map(|(_, into)| Some(((*into)?, Layout::COLOR_ATTACHMENT_OPTIMAL)));
        let colors =
            self.colors.iter().map(|(color, _)| *color).chain(resolves).map(|each| (each, Usage::COLOR_ATTACHMENT));
        let inputs = self.inputs.iter().map(|&input| (self.input_reference(input), Usage::INPUT_ATTACHMENT));
        colors.chain(self.depth_stencil.map(|depth| (depth, Usage::DEPTH_STENCIL_ATTACHMENT))).chain(inputs).collect()
    }
}

/// Orders a subpass after an earlier one or after the commands before the pass, or the later commands after it.
///
/// The layouts of the two [`Access`] values are ignored: the attachments' descriptions decide them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub struct Dependency {
    subpasses: (u32, u32),
    source: Access,
    destination: Access,
    flags: vk::DependencyFlags,
    pub(super) view_offset: i32,
}

impl Dependency {
    /// From one subpass to a later one. Either may be `vk::SUBPASS_EXTERNAL`.
    pub fn new(source_subpass: u32, destination_subpass: u32, source: Access, destination: Access) -> Self {
        let [source, destination] = [source, destination].map(|access| access.with_layout(Layout::UNDEFINED));
        Self {
            subpasses: (source_subpass, destination_subpass),
            source,
            destination,
            flags: vk::DependencyFlags::empty(),
            view_offset: 0,
        }
    }

    /// Says that each pixel depends only on the same pixel, which lets tiled GPUs stay on chip.
    pub fn by_region(self) -> Self {
        Self { flags: self.flags | vk::DependencyFlags::BY_REGION, ..self }
    }

    /// Between two subpasses with view masks, says that each view depends only on the one `offset` further on.
    ///
    /// A view reads its own layer of the attachments, so only an offset of 0 orders those.
    #[inline]
    pub fn view_local(self, offset: i32) -> Self {
        Self { flags: self.flags | vk::DependencyFlags::VIEW_LOCAL, view_offset: offset, ..self }
    }

    pub(super) fn check(
        &self,
        device: &Device,
        subpass_count: usize,
        has_views: bool,
    ) -> Result<vk::SubpassDependency> {
        const EXTERNAL: u32 = vk::SUBPASS_EXTERNAL;
        let (from, to) = self.subpasses;
        let exists = |subpass: u32| subpass == EXTERNAL || (subpass as usize) < subpass_count;
        ensure!(exists(from) && exists(to) && from != to && (from < to || from == EXTERNAL), InvalidArgument,
            "a dependency runs from subpass {from} to subpass {to}, of {subpass_count}";
            "lead from one subpass to a later one, with `vk::SUBPASS_EXTERNAL` on at most one side");
        ensure!(!self.flags.contains(vk::DependencyFlags::VIEW_LOCAL) || (has_views && from != EXTERNAL && to != EXTERNAL),
            InvalidArgument,
            "a view-local dependency is not between two subpasses with view masks"; "leave `view_local` out");
        for (subpass, access) in [(from, self.source), (to, self.destination)] {
            access.check(device, device.queues[0].flags)?;
            let outside_only = !(graphics_stages() | Stage::TOP_OF_PIPE | Stage::BOTTOM_OF_PIPE | Stage::ALL_COMMANDS);
            ensure!(subpass == EXTERNAL || !access.stages().intersects(outside_only), InvalidArgument,
                "a dependency gives subpass {subpass} the stages {:?}", access.stages;
                "name only graphics stages inside a subpass");
        }
        Ok(vk::SubpassDependency {
            src_subpass: from,
            dst_subpass: to,
            src_stage_mask: self.source.stages(),
            dst_stage_mask: self.destination.stages(),
            src_access_mask: flags_for_shared_stages(&device.profile, self.source.as_source().flags()),
            dst_access_mask: flags_for_shared_stages(&device.profile, self.destination.flags()),
            dependency_flags: self.flags,
        })
    }
}
