//! Render passes.

use ash::vk::{self, AttachmentLoadOp as Load, AttachmentStoreOp as Store, ImageAspectFlags as Aspect};
use ash::vk::{ImageLayout as Layout, ImageUsageFlags as Usage, SampleCountFlags as Samples};

use super::multiview::check_view_masks;
use super::pass_plan::PassPlan;
use super::subpass::Reference;
use super::{Dependency, Formats, Subpass};
use crate::device::arguments::{fingerprint, in_range, within_limit};
use crate::device::{Device, FormatInfo, Numeric, Owned, create, object};
use crate::error::{Result, ensure, fault};
use crate::sync::{Access, check_layout, plain_layout};
use crate::tracking::Shared;

/// One image that a render pass draws to or reads: its format, and what happens to it at the two ends.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Attachment(pub(crate) vk::AttachmentDescription);

impl Attachment {
    /// An attachment that is cleared at the start, stored at the end and left in `final_layout`.
    pub fn new(format: vk::Format, final_layout: Layout) -> Self {
        Self(vk::AttachmentDescription { format, final_layout, samples: Samples::TYPE_1, ..Default::default() })
            .load_op(Load::CLEAR)
            .store_op(Store::STORE)
    }

    /// The samples per pixel. The default is 1.
    pub fn samples(self, samples: Samples) -> Self {
        Self(self.0.samples(samples))
    }

    /// Keeps the image's contents, which are in `initial_layout`, in place of clearing them.
    pub fn load(self, initial_layout: Layout) -> Self {
        self.load_op(Load::LOAD).initial_layout(initial_layout)
    }

    /// The layout that the image is in when the pass begins. The default is `UNDEFINED`.
    pub fn initial_layout(self, layout: Layout) -> Self {
        Self(self.0.initial_layout(layout))
    }

    /// What happens to every aspect at the start.
    pub fn load_op(self, op: Load) -> Self {
        Self(self.0.load_op(op).stencil_load_op(op))
    }

    /// What happens to every aspect at the end.
    pub fn store_op(self, op: Store) -> Self {
        Self(self.0.store_op(op).stencil_store_op(op))
    }

    /// Other operations for the stencil aspect. Call it after the others.
    pub fn stencil_ops(self, load: Load, store: Store) -> Self {
        Self(self.0.stencil_load_op(load).stencil_store_op(store))
    }

    fn with_plain_layouts(self) -> Self {
        let aspects = FormatInfo::of(self.0.format).map_or(Aspect::COLOR, |info| info.aspects());
        let plain = |layout| plain_layout(layout, Usage::DEPTH_STENCIL_ATTACHMENT, aspects);
        Self(self.0.initial_layout(plain(self.0.initial_layout)).final_layout(plain(self.0.final_layout)))
    }

    pub(crate) fn does(&self, op: Load) -> bool {
        let aspects = FormatInfo::of(self.0.format).map_or(Aspect::empty(), |info| info.aspects());
        (aspects != Aspect::STENCIL && self.0.load_op == op)
            || (aspects.contains(Aspect::STENCIL) && self.0.stencil_load_op == op)
    }

    fn check(&self, device: &Device, index: usize) -> Result<()> {
        let it = &self.0;
        let info = check_attachment_format(device, it.format, it.samples)?;
        [it.load_op, it.stencil_load_op].into_iter().try_for_each(|op| in_range(op, Load::LOAD, Load::DONT_CARE))?;
        [it.store_op, it.stencil_store_op]
            .into_iter()
            .try_for_each(|op| in_range(op, Store::STORE, Store::DONT_CARE))?;
        ensure!(!self.does(Load::LOAD) || it.initial_layout != Layout::UNDEFINED, InvalidArgument,
            "attachment {index} is loaded from the layout UNDEFINED"; "pass its real layout to `Attachment::load`");
        self.check_layouts(device, Usage::from_raw(!0), info)
    }

    pub(super) fn check_layouts(&self, device: &Device, usage: Usage, info: FormatInfo) -> Result<()> {
        let initial = Some(self.0.initial_layout).filter(|&layout| layout != Layout::UNDEFINED);
        initial
            .into_iter()
            .chain([self.0.final_layout])
            .try_for_each(|layout| check_layout(device, layout, usage, info.aspects()))
    }
}

/// Checks that the device can draw to a format with so many samples.
pub(super) fn check_attachment_format(device: &Device, format: vk::Format, samples: Samples) -> Result<FormatInfo> {
    let (info, limits) = (FormatInfo::known(format)?, device.limits());
    ensure!(device.format_properties(format).optimal_tiling_features.contains(info.attachment_feature()), Unsupported,
        "the device cannot draw to {format:?}"; "choose a format whose `format_properties` have an attachment feature");
    let counts = match info.aspects() {
        Aspect::COLOR if info.numeric == Numeric::Float => limits.framebuffer_color_sample_counts,
        Aspect::COLOR => device.profile.info.v12.framebuffer_integer_color_sample_counts | Samples::TYPE_1,
        Aspect::DEPTH => limits.framebuffer_depth_sample_counts,
        Aspect::STENCIL => limits.framebuffer_stencil_sample_counts,
        _ => limits.framebuffer_depth_sample_counts & limits.framebuffer_stencil_sample_counts,
    };
    ensure!(samples.as_raw().is_power_of_two() && counts.contains(samples), Unsupported,
        "the device draws to {format:?} with the sample counts {counts:?}, not {samples:?}"; "choose one of them");
    Ok(info)
}

pub(super) fn check_samples_without_attachments(device: &Device, samples: Samples) -> Result<()> {
    let counts = device.limits().framebuffer_no_attachments_sample_counts;
    ensure!(samples.as_raw().is_power_of_two() && counts.contains(samples), Unsupported,
        "with no attachment the device draws with the sample counts {counts:?}, not {samples:?}"; "choose one of them");
    Ok(())
}

/// Attachments, the subpasses that use them and the order among those. Clones share the render pass.
///
/// ```no_run
/// # use vk_base::*;
/// # fn make(format: vk::Format) -> Result<RenderPass> {
/// RenderPass::builder()
///     .attachment(Attachment::new(format, vk::ImageLayout::PRESENT_SRC_KHR))
///     .subpass(Subpass::new().color(0))
///     .dependency(Dependency::new(vk::SUBPASS_EXTERNAL, 0, Access::COLOR_ATTACHMENT, Access::COLOR_ATTACHMENT))
///     .build()
/// # }
/// ```
#[derive(Clone)]
pub struct RenderPass(pub(crate) Shared<RenderPassInner>);

pub(crate) struct RenderPassInner {
    pub object: Owned<vk::RenderPass>,
    pub attachments: Vec<Attachment>,
    pub subpasses: Vec<Subpass>,
    /// The usage that each attachment's image needs.
    pub usages: Vec<Usage>,
    /// The attachments that each subpass's draws see.
    pub formats: Vec<Formats>,
    /// The format of each attachment that is cleared at the start.
    pub clears: Vec<Option<FormatInfo>>,
    pub plan: PassPlan,
    /// The views of all subpasses.
    pub view_mask: u32,
    /// Whether it has views, or a subpass that draws to no attachment.
    pub is_unusual: bool,
    /// Equal for render passes that Vulkan calls compatible.
    pub class: u64,
}

object!(RenderPass(RenderPassInner), RenderPass);

impl RenderPassInner {
    /// Equal for the same subpass of compatible render passes.
    #[inline]
    pub fn subpass_class(&self, index: u32) -> u64 {
        self.class.wrapping_add(index.into())
    }
}

/// The parts of a [`RenderPass`], each numbered in the order that it is added.
#[derive(Clone, Debug)]
#[must_use]
pub struct RenderPassBuilder {
    attachments: Vec<Attachment>,
    subpasses: Vec<Subpass>,
    dependencies: Vec<Dependency>,
    correlation_masks: Vec<u32>,
}

impl RenderPassBuilder {
    /// Adds an attachment.
    pub fn attachment(mut self, attachment: Attachment) -> Self {
        self.attachments.push(attachment.with_plain_layouts());
        self
    }

    /// Adds a subpass.
    pub fn subpass(mut self, subpass: Subpass) -> Self {
        self.subpasses.push(subpass);
        self
    }

    /// Adds a dependency.
    pub fn dependency(mut self, dependency: Dependency) -> Self {
        self.dependencies.push(dependency);
        self
    }

    /// Hints that the views in a mask see much the same, as two eyes do. A view can be in one such mask.
    #[inline]
    pub fn correlation_mask(mut self, mask: u32) -> Self {
        self.correlation_masks.push(mask);
        self
    }

    /// Checks one subpass, and adds what it needs of each attachment to `usages`.
    fn check_subpass(&self, device: &Device, index: usize, usages: &mut [Usage]) -> Result<()> {
        let (subpass, limits) = (&self.subpasses[index], device.limits());
        within_limit(
            "the number of colour attachments",
            subpass.colors.len(),
            limits.max_color_attachments as usize,
            "maxColorAttachments",
        )?;
        let most_inputs = limits.max_per_stage_descriptor_input_attachments as usize;
        within_limit(
            "the number of input attachments",
            subpass.inputs.len(),
            most_inputs,
            "maxPerStageDescriptorInputAttachments",
        )?;
        let uses = subpass.uses();
        for (position, &((number, layout), usage)) in uses.iter().enumerate() {
            let attachment = self.attachments.get(number as usize).ok_or_else(|| {
                fault!(InvalidArgument,
                    "subpass {index} uses attachment {number}, but there are {}", self.attachments.len();
                    "add the attachment")
            })?;
            check_layout(
                device,
                layout,
                usage | Usage::DEPTH_STENCIL_ATTACHMENT,
                FormatInfo::known(attachment.0.format)?.aspects(),
            )?;
            let is_read_only =
                matches!(layout, Layout::SHADER_READ_ONLY_OPTIMAL | Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL);
            let clashes = |&((other, other_layout), _): &(Reference, Usage)| {
                other == number && !(is_read_only && other_layout == layout)
            };
            ensure!(!uses[..position].iter().any(clashes), InvalidArgument,
                "subpass {index} uses attachment {number} in two ways at once";
                "read it in a later subpass");
            ensure!(!is_read_only || !usages[number as usize].is_empty() || !attachment.does(Load::CLEAR),
                InvalidArgument,
                "attachment {number} is cleared, but subpass {index}, its first user, only reads it";
                "load it with `Attachment::load`");
            usages[number as usize] |= usage;
        }

        let describe = |number: u32| &self.attachments[number as usize].0;
        let drawn: Vec<_> = subpass
            .colors
            .iter()
            .map(|(color, _)| *color)
            .chain(subpass.depth_stencil)
            .map(|(number, _)| describe(number).samples)
            .collect();
        if let Some(samples) = subpass.samples {
            ensure!(drawn.is_empty(), InvalidArgument, "subpass {index} has both attachments and `samples`";
                "give the samples to the attachments alone");
            check_samples_without_attachments(device, samples)?;
        }
        ensure!(drawn.iter().all(|samples| *samples == drawn[0]), InvalidArgument,
            "subpass {index} draws with the sample counts {drawn:?}";
            "give its colour and depth attachments the same one");
        for (from, into) in
            subpass.colors.iter().filter_map(|&((from, _), into)| Some((describe(from), describe(into?))))
        {
            ensure!(from.samples != Samples::TYPE_1 && into.samples == Samples::TYPE_1 && from.format == into.format,
                InvalidArgument,
                "subpass {index} resolves {:?} with {:?} into {:?} with {:?}", from.format, from.samples, into.format,
                into.samples;
                "resolve a multisampled attachment into a single-sampled one of the same format");
        }
        Ok(())
    }

    fn formats(&self, subpass: &Subpass) -> Formats {
        let describe = |(number, _): Reference| &self.attachments[number as usize].0;
        let (colors, depth) =
            (subpass.colors.iter().map(|(color, _)| describe(*color)), subpass.depth_stencil.map(describe));
        Formats {
            samples: colors
                .clone()
                .chain(depth)
                .next()
                .map_or(subpass.samples.unwrap_or(Samples::TYPE_1), |first| first.samples),
            colors: colors.map(|color| color.format).collect(),
            depth_stencil: depth.map(|depth| depth.format),
            inputs: Some(subpass.inputs.len()),
            view_mask: subpass.view_mask,
            mapping: None,
        }
    }

    /// The attachments that are used before and after a subpass, but not in it.
    fn preserved(&self, index: usize) -> Vec<u32> {
        let is_used = |subpasses: &[Subpass], number| {
            subpasses.iter().flat_map(Subpass::uses).any(|((used, _), _)| used == number)
        };
        let (before, during, after) =
            (&self.subpasses[..index], &self.subpasses[index..=index], &self.subpasses[index + 1..]);
        (0..self.attachments.len() as u32)
            .filter(|&n| is_used(before, n) && !is_used(during, n) && is_used(after, n))
            .collect()
    }

    /// Adds what Vulkan demands of a subpass that preserves an attachment: a dependency from an earlier one that has
    /// it. The added ones order nothing, so they hide no missing dependency of the program's.
    fn with_preserving(&self, dependencies: &[vk::SubpassDependency]) -> Vec<vk::SubpassDependency> {
        let mut all = dependencies.to_vec();
        for index in 1..self.subpasses.len() as u32 {
            for number in self.preserved(index as usize) {
                let uses = |subpass: &Subpass| subpass.uses().iter().any(|((used, _), _)| *used == number);
                // From its first user on, each subpass uses or preserves it.
                let holders = self.subpasses.iter().position(uses).unwrap_or(0) as u32..index;
                if !all.iter().any(|each| each.dst_subpass == index && holders.contains(&each.src_subpass)) {
                    all.push(vk::SubpassDependency {
                        src_subpass: index - 1,
                        dst_subpass: index,
                        src_stage_mask: vk::PipelineStageFlags::TOP_OF_PIPE,
                        dst_stage_mask: vk::PipelineStageFlags::BOTTOM_OF_PIPE,
                        dependency_flags: vk::DependencyFlags::BY_REGION,
                        ..Default::default()
                    });
                }
            }
        }
        all
    }

    fn create_raw(&self, device: &Device, dependencies: &[vk::SubpassDependency]) -> Result<vk::RenderPass> {
        let reference = |(attachment, layout): Reference| vk::AttachmentReference { attachment, layout };
        let lists = |(index, subpass): (usize, &Subpass)| {
            let resolve = |into: Option<u32>| {
                reference((into.unwrap_or(vk::ATTACHMENT_UNUSED), Layout::COLOR_ATTACHMENT_OPTIMAL))
            };
            let (colors, resolves): (Vec<_>, Vec<_>) =
                subpass.colors.iter().map(|&(color, into)| (reference(color), resolve(into))).unzip();
            let inputs: Vec<_> =
                subpass.inputs.iter().map(|&input| reference(subpass.input_reference(input))).collect();
            (colors, resolves, inputs, subpass.depth_stencil.map(reference), self.preserved(index))
        };
        let lists: Vec<_> = self.subpasses.iter().enumerate().map(lists).collect();
        let mut subpasses = Vec::new();
        for (colors, resolves, inputs, depth, preserved) in &lists {
            let mut subpass = vk::SubpassDescription::default()
                .color_attachments(colors)
                .input_attachments(inputs)
                .preserve_attachments(preserved);
            if resolves.iter().any(|resolve| resolve.attachment != vk::ATTACHMENT_UNUSED) {
                subpass = subpass.resolve_attachments(resolves);
            }
            subpasses.push(depth.as_ref().map_or(subpass, |depth| subpass.depth_stencil_attachment(depth)));
        }
        let real = |Attachment(it): &Attachment| {
            it.initial_layout(device.real_layout(it.initial_layout)).final_layout(device.real_layout(it.final_layout))
        };
        let attachments: Vec<_> = self.attachments.iter().map(real).collect();
        let (mut masks, mut offsets) = (Vec::new(), vec![0; dependencies.len()]);
        for subpass in &self.subpasses {
            masks.push(subpass.view_mask);
        }
        for (index, dependency) in self.dependencies.iter().enumerate() {
            offsets[index] = dependency.view_offset;
        }
        let mut views = vk::RenderPassMultiviewCreateInfo::default()
            .view_masks(&masks)
            .view_offsets(&offsets)
            .correlation_masks(&self.correlation_masks);
        let mut info = vk::RenderPassCreateInfo::default()
            .attachments(&attachments)
            .subpasses(&subpasses)
            .dependencies(dependencies);
        if masks[0] != 0 {
            info = info.push_next(&mut views);
        }
        // SAFETY: `build` checked each attachment, subpass and dependency.
        Ok(unsafe { device.raw.create_render_pass(&info, None) }?)
    }

    /// Creates the render pass.
    #[track_caller]
    pub fn build(self) -> Result<RenderPass> {
        create("create a render pass", |site| {
            let device = &site.device;
            ensure!(!self.subpasses.is_empty(), InvalidArgument, "it has 0 subpasses"; "add at least one");
            let view_mask = check_view_masks(device, &self.subpasses, &self.correlation_masks)?;
            self.attachments.iter().enumerate().try_for_each(|(index, attachment)| attachment.check(device, index))?;
            let mut usages = vec![Usage::empty(); self.attachments.len()];
            (0..self.subpasses.len()).try_for_each(|index| self.check_subpass(device, index, &mut usages))?;
            let mut dependencies = self
                .dependencies
                .iter()
                .map(|each| each.check(device, self.subpasses.len(), view_mask != 0))
                .collect::<Result<Vec<_>>>()?;
            let object = site.own(self.create_raw(device, &self.with_preserving(&dependencies))?);
            for (index, dependency) in self.dependencies.iter().enumerate() {
                // Between different views it can order only what shaders write.
                let (written, by_shaders) = (&mut dependencies[index].src_access_mask, vk::AccessFlags::SHADER_WRITE);
                if dependency.view_offset != 0 {
                    let has_those = written.intersects(by_shaders | vk::AccessFlags::MEMORY_WRITE);
                    *written = if has_those { by_shaders } else { vk::AccessFlags::empty() };
                }
            }

            // Compatibility ignores layouts and the operations at the two ends, and nothing else.
            let formats: Vec<_> = self.attachments.iter().map(|each| (each.0.format, each.0.samples)).collect();
            let wiring: Vec<_> = self
                .subpasses
                .iter()
                .map(|each| {
                    (
                        &each.colors,
                        each.depth_stencil.map(|(number, _)| number),
                        &each.inputs,
                        each.view_mask,
                        each.samples,
                    )
                })
                .collect();
            let class = fingerprint((formats, wiring, &self.dependencies, &self.correlation_masks));
            let cleared = |each: &Attachment| FormatInfo::of(each.0.format).filter(|_| each.does(Load::CLEAR));
            let formats: Vec<_> = self.subpasses.iter().map(|subpass| self.formats(subpass)).collect();
            Ok(RenderPass(Shared::new(RenderPassInner {
                object,
                view_mask,
                is_unusual: view_mask != 0 || formats.iter().any(Formats::is_empty),
                formats,
                clears: self.attachments.iter().map(cleared).collect(),
                plan: PassPlan::new(&self.attachments, &self.subpasses, &dependencies, view_mask),
                attachments: self.attachments,
                subpasses: self.subpasses,
                usages,
                class,
            })))
        })
    }
}

impl RenderPass {
    /// Starts to describe a render pass.
    pub fn builder() -> RenderPassBuilder {
        RenderPassBuilder {
            attachments: Vec::new(),
            subpasses: Vec::new(),
            dependencies: Vec::new(),
            correlation_masks: Vec::new(),
        }
    }

    /// The simplest pass: it clears one swapchain image of `format`, draws to it and leaves it presentable.
    #[track_caller]
    pub fn for_screen(format: vk::Format) -> Result<Self> {
        Self::builder()
            .attachment(Attachment::new(format, Layout::PRESENT_SRC_KHR))
            .subpass(Subpass::new().color(0))
            // The layout may change only after the submit's wait for the image, which is at this stage.
            .dependency(Dependency::new(vk::SUBPASS_EXTERNAL, 0, Access::COLOR_ATTACHMENT, Access::COLOR_ATTACHMENT))
            .build()
    }
}
