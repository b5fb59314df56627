//! Beginning a render pass and stepping through its subpasses.

use std::panic::Location;

use ash::vk::{self, SubpassContents};

use super::Clear;
use crate::command::recorder::{Attached, DeferredBegin, PassFormats, PassState, Recorder, Rule, whole_area};
use crate::command::{Pass, Recording};
use crate::error::{Result, bail, ensure};
use crate::pipeline::{Framebuffer, RenderPass, RenderPassInner};
use crate::resource::ImageView;
use crate::tracking::{Command, Held};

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
    #[inline]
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

    /// Lists one value per attachment, as Vulkan wants them.
    fn clear_values(&self, values: &mut Vec<vk::ClearValue>) -> Result<()> {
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
    #[inline(always)]
    fn begin_render_pass(&mut self, begin: &PassBegin<'_>, began_at: &'static Location<'static>) -> Result<()> {
        let PassBegin { framebuffer, render_pass, area, .. } = *begin;
        self.hold(&framebuffer.0, &framebuffer.0.object)?;
        self.check_pass_may_begin(area, framebuffer.extent())?;
        if !begin.views.is_empty() || framebuffer.0.views.is_empty() {
            framebuffer.check_late_views(begin.views)?;
        }
        self.pass_lists.views.clear();
        if !render_pass.0.is(&framebuffer.render_pass().0) || !begin.views.is_empty() {
            self.hold(&render_pass.0, &render_pass.0.object)?;
            ensure!(render_pass.0.class == framebuffer.render_pass().0.class, InvalidArgument,
                "{render_pass:?} is not compatible with the render pass of {framebuffer:?}";
                "let them differ only in layouts and load and store operations");
            render_pass.check_views(begin.each_view())?;
            for view in begin.views {
                self.hold(&view.0, &view.0.object)?;
                self.pass_lists.views.push(view.handle());
            }
        }
        self.pass_lists.attached.clear();
        for view in begin.each_view() {
            let entry = self.hold_image(view.image())?;
            self.pass_lists.attached.push(Attached::new(entry, view, area));
        }
        self.pass_lists.clears.clear();
        if !begin.clears.is_empty() || render_pass.0.clears.iter().any(Option::is_some) {
            begin.clear_values(&mut self.pass_lists.clears)?;
        }

        if render_pass.0.is_unusual {
            return self.begin_unusual_pass(begin, began_at);
        }
        self.enter_first_subpass(begin, began_at)
    }

    #[cold]
    fn begin_unusual_pass(&mut self, begin: &PassBegin<'_>, began_at: &'static Location<'static>) -> Result<()> {
        self.prepare_unusual_subpass(&begin.render_pass.0, 0)?;
        self.enter_first_subpass(begin, began_at)?;
        if begin.render_pass.0.view_mask == 0 { Ok(()) } else { self.enter_views(&begin.render_pass.0) }
    }

    #[inline(always)]
    fn enter_first_subpass(&mut self, begin: &PassBegin<'_>, began_at: &'static Location<'static>) -> Result<()> {
        let PassBegin { framebuffer, render_pass, area, contents, .. } = *begin;
        let start_time = self.start_pass(Command::RenderPass);
        self.cross_boundary(&render_pass.0, 0, start_time)?;
        let (raw, framebuffer) = (render_pass.raw(), framebuffer.0.object.raw);
        self.deferred_begin = Some(DeferredBegin::RenderPass { render_pass: raw, framebuffer, contents });
        // SAFETY: the journal has marked the render pass, or the framebuffer that keeps it alive.
        let render_pass = unsafe { Held::new(&*render_pass.0) };
        self.enter_subpass(subpass_state(render_pass, 0, area, (began_at, start_time)), contents);
        Ok(())
    }

    fn next_subpass(&mut self, contents: SubpassContents) -> Result<()> {
        self.leave_blocks_of_subpass()?;
        let Some(PassState { formats: PassFormats::Subpass(render_pass, index), area, began_at, start_time, .. }) =
            self.pass
        else {
            bail!(InvalidState, "dynamic rendering has no subpasses"; "end the pass, and begin another");
        };
        ensure!(index as usize + 1 < render_pass.subpasses.len(), InvalidState, "subpass {index} is the last";
            "end the pass instead");
        self.begin_deferred_pass();
        if render_pass.is_unusual {
            self.prepare_unusual_subpass(&render_pass, index + 1)?;
        }
        self.cross_boundary(&render_pass, index + 1, start_time)?;
        // SAFETY: the buffer is in a render pass that has another subpass.
        unsafe { self.device.raw.cmd_next_subpass(self.raw, contents) };
        self.enter_subpass(subpass_state(render_pass, index + 1, area, (began_at, start_time)), contents);
        Ok(())
    }
}

#[inline]
fn subpass_state(
    render_pass: Held<RenderPassInner>,
    index: u32,
    area: vk::Rect2D,
    (began_at, start_time): (&'static Location<'static>, u32),
) -> PassState {
    PassState {
        class: render_pass.subpass_class(index),
        formats: PassFormats::Subpass(render_pass, index),
        area,
        has_read_only_depth: render_pass.subpasses[index as usize].has_read_only_depth(),
        began_at,
        start_time,
    }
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
        self.recorder.run("begin a render pass", Rule::GRAPHICS_OUTSIDE, |recorder| {
            recorder.begin_render_pass(&begin, began_at)
        });
        Pass::new(self.recorder)
    }
}

impl Pass<'_> {
    /// Moves on to the next subpass.
    #[track_caller]
    pub fn next_subpass(&mut self) {
        self.recorder.run_pass_command("begin the next subpass", Location::caller(), |recorder| {
            recorder.next_subpass(SubpassContents::INLINE)
        });
    }

    /// Moves on to the next subpass, and fills it with `execute_commands` alone.
    #[track_caller]
    pub fn next_subpass_secondary(&mut self) {
        let contents = SubpassContents::SECONDARY_COMMAND_BUFFERS;
        self.recorder
            .run_pass_command("begin the next subpass", Location::caller(), |recorder| recorder.next_subpass(contents));
    }
}
