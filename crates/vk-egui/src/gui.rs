//! A UI: running it, and drawing it.

use std::time::Duration;

use egui::{Context, PlatformOutput, RawInput, Rect, TextureId, Ui, ViewportCommand, ViewportId};
use vk_base::scope::Drawing;
use vk_base::{Access, GraphicsBase, Recording, Result, SwapchainImage};

use crate::geometry::Geometry;
use crate::overlay::Overlay;
use crate::textures::Textures;
use crate::{GuiPipeline, UserTexture};

/// An egui context, with all that it takes to show it. Make one for each window.
///
/// In each frame, run it once and then [`draw`](Self::draw) or [`paint`](Self::paint) it. A frame may go undrawn, or be
/// drawn several times. It makes its Vulkan objects when it first needs them, and again on a new device, so keep it
/// across `GraphicsBase::recreate_device`.
pub struct Gui {
    context: Context,
    textures: Textures,
    geometry: Geometry,
    overlay: Overlay,
    repaint_after: Duration,
    #[cfg(feature = "glfw")]
    pub(crate) window: crate::window::WindowState,
}

impl Default for Gui {
    fn default() -> Self {
        Self::new()
    }
}

impl Gui {
    /// A UI with egui's own fonts and dark theme.
    pub fn new() -> Self {
        let context = Context::default();
        // Which keys end the program is for the program to say.
        context.options_mut(|options| options.quit_shortcuts.clear());
        Self {
            context,
            textures: Textures::default(),
            geometry: Geometry::default(),
            overlay: Overlay::default(),
            repaint_after: Duration::ZERO,
            #[cfg(feature = "glfw")]
            window: Default::default(),
        }
    }

    /// The context, for its style, fonts, zoom and `load_texture`.
    pub fn context(&self) -> &Context {
        &self.context
    }

    /// Runs a frame with no input, for a target of this size in pixels. Each frame counts as 1/60 of a second, so the
    /// pictures are the same each time.
    ///
    /// An `egui::Window` is measured in its first frame, and then fades in.
    pub fn run_headless(&mut self, extent: [u32; 2], add_contents: impl FnMut(&mut Ui)) {
        self.run_with_input(self.blank_input(extent, 1.0), add_contents);
    }

    /// Input with no events, for a target of this size in pixels on a display of this scale.
    pub fn blank_input(&self, [width, height]: [u32; 2], scale: f32) -> RawInput {
        let scale = if scale.is_normal() && scale > 0.0 { scale } else { 1.0 };
        let size = egui::vec2(width as f32, height as f32) / (scale * self.context.zoom_factor());
        let mut input =
            RawInput { screen_rect: Some(Rect::from_min_size(egui::Pos2::ZERO, size)), ..Default::default() };
        input.viewports.entry(ViewportId::ROOT).or_default().native_pixels_per_point = Some(scale);
        input
    }

    /// Runs a frame on input of your own, as from a test or another window library. What it returns, such as the
    /// cursor's shape and copied text, is yours to act on.
    pub fn run_with_input(&mut self, input: RawInput, mut add_contents: impl FnMut(&mut Ui)) -> PlatformOutput {
        self.run_frame(input, &mut add_contents).0
    }

    pub(crate) fn run_frame(
        &mut self,
        mut input: RawInput,
        add_contents: &mut dyn FnMut(&mut Ui),
    ) -> (PlatformOutput, Vec<ViewportCommand>) {
        if let (None, Ok(base)) = (input.max_texture_side, GraphicsBase::base()) {
            input.max_texture_side = Some(base.limits().max_image_dimension2_d as usize);
        }
        // A minimised window may have no area, and egui would squeeze its panels and windows into that for good.
        input.screen_rect.take_if(|screen| !screen.is_positive());
        let mut output = self.context.run_ui(input, add_contents);
        self.textures.apply(output.textures_delta);
        let primitives = self.context.tessellate(output.shapes, output.pixels_per_point);
        self.geometry.replace(primitives, output.pixels_per_point, self.context.global_style().visuals.panel_fill);
        let viewport = output.viewport_output.remove(&ViewportId::ROOT);
        self.repaint_after = viewport.as_ref().map_or(Duration::ZERO, |viewport| viewport.repaint_delay);
        (output.platform_output, viewport.map(|viewport| viewport.commands).unwrap_or_default())
    }

    /// Draws the last frame over what the image holds, in a render pass of its own, and leaves it ready to present.
    /// The image may be in any layout.
    #[track_caller]
    pub fn draw(&mut self, recording: &mut Recording<'_>, image: &SwapchainImage) -> Result<()> {
        self.textures.upload()?;
        let (framebuffer, pipeline) = self.overlay.get(image)?;
        recording.transition(image.image(), Access::COLOR_ATTACHMENT);
        let mut pass = recording.begin_render_pass(framebuffer, &[]);
        self.geometry.record(&mut pass, pipeline, image.extent(), &mut self.textures)?;
        pass.end();
        Ok(())
    }

    /// Draws the last frame inside a render pass or dynamic rendering of yours, whose attachments have this extent.
    ///
    /// Changes to egui's textures are submitted at once, to the graphics queue, and need no barrier of yours.
    /// Afterwards the viewport and the scissor are the render area, and you must bind your own state again.
    ///
    /// ```no_run
    /// # use vk_base::*;
    /// # use vk_egui::*;
    /// # fn frame(gui: &mut Gui, mut pass: Pass, pipeline: &GuiPipeline, image: &SwapchainImage) -> Result<()> {
    /// pass.draw(3, 1, 0, 0);
    /// gui.paint(&mut pass, pipeline, image.extent())?;
    /// pass.end();
    /// # Ok(()) }
    /// ```
    #[track_caller]
    pub fn paint<S: Drawing>(
        &mut self,
        pass: &mut Recording<'_, S>,
        pipeline: &GuiPipeline,
        extent: [u32; 2],
    ) -> Result<()> {
        self.textures.upload()?;
        self.geometry.record(pass, pipeline, extent, &mut self.textures)
    }

    /// Whether the pointer is over the UI or is dragging a part of it, so that your scene should ignore the mouse.
    pub fn wants_pointer(&self) -> bool {
        self.context.egui_wants_pointer_input()
    }

    /// Whether a widget has the focus, so that your scene should ignore the keyboard.
    pub fn wants_keyboard(&self) -> bool {
        self.context.egui_wants_keyboard_input()
    }

    /// How long the UI stays as it is without input, for a loop that sleeps. It is `Duration::MAX` for a UI at rest.
    pub fn repaint_after(&self) -> Duration {
        self.repaint_after
    }

    /// Gives an image of yours an id that the UI can show, and keeps it alive until it is replaced or removed.
    ///
    /// ```no_run
    /// # use vk_egui::*;
    /// # fn show(gui: &mut Gui, shadow_map: &vk_base::ImageView) -> vk_base::Result<()> {
    /// let id = gui.add_texture(UserTexture::new(shadow_map))?;
    /// gui.run_headless([640, 360], |ui| _ = ui.image((id, egui::vec2(128.0, 128.0))));
    /// # Ok(()) }
    /// ```
    #[track_caller]
    pub fn add_texture(&mut self, texture: UserTexture) -> Result<TextureId> {
        self.textures.add(&texture)
    }

    /// Makes an id stand for another image, as after a resize or a lost device. Frames in flight keep the old one.
    #[track_caller]
    pub fn replace_texture(&mut self, id: TextureId, texture: UserTexture) -> Result<()> {
        self.textures.replace(id, &texture)
    }

    /// Lets go of an image of yours, and says whether it was there. Frames in flight keep it.
    pub fn remove_texture(&mut self, id: TextureId) -> bool {
        self.textures.remove(id)
    }
}

impl std::fmt::Debug for Gui {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Gui").finish_non_exhaustive()
    }
}
