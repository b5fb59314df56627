//! Beginning a render pass and stepping through its subpasses.

use std::panic::Location;

use ash::vk::{self, SubpassContents};
use smallvec::SmallVec;

use super::bound::{PassState, is_within, whole_area};
use super::recorder::{Recorder, Rule};
use super::{Clear, Pass, Recording};
use crate::error::{Result, bail, ensure, fault};
use crate::pipeline::{Attachment, Framebuffer, RenderPass};
use crate::resource::ImageView;
use crate::sync::ImageStep;

/// The options of [`Recording::begin_render_pass_with`].
///
/// ```no_run
/// # use vk_base::*;
/// # fn example(recording: &mut Recording, imageless: &Framebuffer, view: &ImageView) -> Result<()> {
/// let pass = recording.begin_render_pass_with(PassBegin::new(imageless, &[Clear::BLACK]).views(&[view]));
/// pass.end();
/// # Ok(()) }
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct PassBegin<'a> {
    framebuffer: &'a Framebuffer,
    render_pass: &'a RenderPass,
    clears: &'a [Clear],
    views: &'a [&'a ImageView],
    area: vk::Rect2D,
    contents: SubpassContents,
}

impl<'a> PassBegin<'a> {
    /// A pass over the whole framebuffer, with one clear value for each attachment that is cleared, in order.
    pub fn new(framebuffer: &'a Framebuffer, clears: &'a [Clear]) -> Self {
        let (render_pass, area) = (framebuffer.render_pass(), whole_area(framebuffer.extent()));
        Self { framebuffer, render_pass, clears, views: &[], area, contents: SubpassContents::INLINE }
    }

    /// Uses another, compatible render pass than the framebuffer's own.
    pub fn render_pass(self, render_pass: &'a RenderPass) -> Self {
        Self { render_pass, ..self }
    }

    /// The attachments of an imageless framebuffer.
    pub fn views(self, views: &'a [&'a ImageView]) -> Self {
        Self { views, ..self }
    }

    /// Draws to part of the framebuffer only.
    pub fn area(self, area: vk::Rect2D) -> Self {
        Self { area, ..self }
    }

    /// Fills the first subpass with `execute_commands` alone.
    pub fn secondary(self) -> Self {
        Self { contents: SubpassContents::SECONDARY_COMMAND_BUFFERS, ..self }
    }

    /// Adds one value per attachment, as Vulkan wants them.
    fn clear_values(&self, values: &mut SmallVec<[vk::ClearValue; 8]>) -> Result<()> {
        let (cleared, mut given) = (&self.render_pass.0.clears, self.clears.iter());
        let needed = cleared.iter().flatten().count();
        ensure!(needed == self.clears.len(), InvalidArgument,
            "{:?} clears {needed} attachments, but there are {} clear values", self.render_pass, self.clears.len();
            "give one value for each attachment that is cleared, in order");
        for info in cleared {
            let value = info.and_then(|info| Some(given.next()?.for_info(info)));
            values.push(value.unwrap_or(Ok(vk::ClearValue::default()))?);
        }
        Ok(())
    }

    /// Each attachment's view, from the framebuffer or from an imageless one's list.
    fn each_view(&self) -> impl ExactSizeIterator<Item = &'a ImageView> + Clone {
        let (own, late) = (&self.framebuffer.0.views, self.views);
        (0..own.len().max(late.len())).map(move |index| own.get(index).unwrap_or_else(|| late[index]))
    }
}

impl Recorder {
    pub(super) fn check_pass_may_begin(&self, area: vk::Rect2D, extent: [u32; 2]) -> Result<()> {
        ensure!(self.level == vk::CommandBufferLevel::PRIMARY, InvalidState,
            "a secondary command buffer cannot begin a pass";
            "begin it in the primary, and this buffer with `begin_in_pass`");
        ensure!(is_within(area, whole_area(extent)), InvalidArgument,
            "the render area {area:?} is not a non-empty part of {extent:?}";
            "clamp it");
        Ok(())
    }

    fn begin_render_pass(&mut self, begin: &PassBegin<'_>, began_at: &'static Location<'static>) -> Result<()> {
        let PassBegin { framebuffer, render_pass, area, .. } = *begin;
        self.keep(&framebuffer.0, &framebuffer.0.object)?;
        self.check_pass_may_begin(area, framebuffer.extent())?;
        framebuffer.check_late_views(begin.views)?;
        if !std::sync::Arc::ptr_eq(&render_pass.0, &framebuffer.render_pass().0) || !begin.views.is_empty() {
            self.keep(&render_pass.0, &render_pass.0.object)?;
            ensure!(render_pass.0.class == framebuffer.render_pass().0.class, InvalidArgument,
                "{render_pass:?} is not compatible with the render pass of {framebuffer:?}";
                "let them differ only in layouts and load and store operations");
            render_pass.check_views(begin.each_view())?;
            begin.views.iter().try_for_each(|view| self.keep(&view.0, &view.0.object))?;
        }
        let (mut clears, mut handles, mut images) = (SmallVec::new(), SmallVec::<[_; 8]>::new(), SmallVec::new());
        for (view, Attachment(attachment)) in begin.each_view().zip(&render_pass.0.attachments) {
            let image = view.image();
            images.push(image.raw());
            if image.0.presentable.is_some() {
                self.change_layout(image, attachment.initial_layout, ImageStep::Leave(attachment.final_layout))?;
            }
        }
        begin.views.iter().for_each(|view| handles.push(view.raw()));
        begin.clear_values(&mut clears)?;

        let mut late_views = vk::RenderPassAttachmentBeginInfo::default().attachments(&handles);
        let mut info = vk::RenderPassBeginInfo::default()
            .render_pass(render_pass.raw())
            .framebuffer(framebuffer.raw())
            .render_area(area);
        if !begin.clears.is_empty() {
            info = info.clear_values(&clears);
        }
        if !handles.is_empty() {
            info = info.push_next(&mut late_views);
        }
        let pass = subpass_state(render_pass.clone(), 0, area, images, began_at)?;
        // SAFETY: everything is kept or pinned, and the views, area and clear values suit the render pass.
        unsafe { self.device.raw.cmd_begin_render_pass(self.raw, &info, begin.contents) };
        self.enter_subpass(pass, begin.contents);
        Ok(())
    }

    fn next_subpass(&mut self, contents: SubpassContents) -> Result<()> {
        self.check_no_query_spans_subpass()?;
        let Some(PassState { subpass: Some((render_pass, index)), area, images, began_at, .. }) = self.pass.take()
        else {
            bail!(InvalidState, "dynamic rendering has no subpasses"; "end the pass, and begin another");
        };
        let pass = subpass_state(render_pass, index + 1, area, images, began_at)
            .map_err(|_| fault!(InvalidState, "subpass {index} is the last"; "end the pass instead"))?;
        // SAFETY: the buffer is in a render pass that has another subpass.
        unsafe { self.device.raw.cmd_next_subpass(self.raw, contents) };
        self.enter_subpass(pass, contents);
        Ok(())
    }
}

fn subpass_state(
    render_pass: RenderPass,
    index: u32,
    area: vk::Rect2D,
    images: SmallVec<[vk::Image; 8]>,
    began_at: &'static Location<'static>,
) -> Result<PassState> {
    let (formats, class) = (render_pass.formats(index)?.clone(), render_pass.subpass_class(index));
    let has_read_only_depth = render_pass.0.subpasses[index as usize].has_read_only_depth();
    Ok(PassState { class, formats, area, has_read_only_depth, subpass: Some((render_pass, index)), images, began_at })
}

impl Recording<'_> {
    /// Begins the framebuffer's render pass, with one clear value for each attachment that is cleared, in order.
    #[track_caller]
    pub fn begin_render_pass(&mut self, framebuffer: &Framebuffer, clears: &[Clear]) -> Pass<'_> {
        self.begin_render_pass_with(PassBegin::new(framebuffer, clears))
    }

    /// [`begin_render_pass`](Self::begin_render_pass), with more options.
    #[track_caller]
    pub fn begin_render_pass_with(&mut self, begin: PassBegin<'_>) -> Pass<'_> {
        let began_at = Location::caller();
        self.recorder.run("begin a render pass", Rule::GRAPHICS_OUTSIDE, |it| it.begin_render_pass(&begin, began_at));
        Pass::new(self.recorder)
    }
}

impl Pass<'_> {
    /// Moves on to the next subpass.
    #[track_caller]
    pub fn next_subpass(&mut self) {
        self.recorder.run_pass_command("begin the next subpass", Location::caller(), |it| {
            it.next_subpass(SubpassContents::INLINE)
        });
    }

    /// Moves on to the next subpass, and fills it with `execute_commands` alone.
    #[track_caller]
    pub fn next_subpass_secondary(&mut self) {
        let contents = SubpassContents::SECONDARY_COMMAND_BUFFERS;
        self.recorder.run_pass_command("begin the next subpass", Location::caller(), |it| it.next_subpass(contents));
    }
}
