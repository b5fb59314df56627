//! The loop: input, then the panel, then the frame.

use std::ffi::OsStr;
use std::time::Instant;

use shell::{Host, was_pressed};
use viewer::camera::Screen;
use viewer::load::Progress;
use vk_base::glfw::Key;
use vk_base::{ErrorKind, FramesInFlight, GraphicsBase, Result, Window};
use vk_egui::Gui;
use vk_egui::egui::Popup;

use crate::loader::Loader;
use crate::panel::Panel;
use crate::render::{FrameData, GpuModel, Renderer, upright_extent};
use crate::session::Session;

const FRAMES_IN_FLIGHT: usize = 2;

/// All that outlives a lost device.
pub struct App {
    session: Session,
    loader: Loader,
    gui: Gui,
    panel: Panel,
    samples: u32,
}

/// All that a lost device takes with it.
struct Graphics {
    renderer: Renderer,
    model: GpuModel,
    frames: FramesInFlight<FrameData>,
}

impl App {
    pub fn new(session: Session, samples: u32, shows_panel: bool) -> Self {
        let gui = Gui::new();
        let panel = Panel::new(gui.context(), &session.model, shows_panel);
        Self { session, loader: Loader::default(), gui, panel, samples }
    }

    /// Draws until the window closes or the device is lost. In that case the host calls this again, on a new device.
    pub fn run(&mut self, host: &mut Host) -> Result<()> {
        let renderer = Renderer::new(self.samples)?;
        let mut graphics = Graphics {
            model: GpuModel::new(self.session.model.clone(), &renderer.pipelines, &Progress::default())?,
            frames: FramesInFlight::new(FRAMES_IN_FLIGHT, |_| FrameData::new(&renderer.pipelines))?,
            renderer,
        };
        let (is_scripted, mut last_frame) = (host.is_scripted(), Instant::now());
        self.set_title(host.window_mut());
        host.ignore_escape();
        let outcome = host.each_frame(|window| {
            if self.frame(&mut graphics, window)? {
                let elapsed = std::mem::replace(&mut last_frame, Instant::now()).elapsed();
                self.session.advance(if is_scripted { 1.0 / 60.0 } else { elapsed.as_secs_f32() });
            }
            Ok(())
        });
        self.loader.suspend();
        outcome
    }

    fn set_title(&self, window: Option<&mut Window>) {
        if let Some(window) = window {
            window.set_title(&format!("viewer: {}", self.session.model.name));
        }
    }

    /// False if there was no image to draw to.
    fn frame(&mut self, graphics: &mut Graphics, mut window: Option<&mut Window>) -> Result<bool> {
        if let Some(window) = &mut window {
            self.open_dropped(window);
            // An open list or field takes the key, and closes in this frame.
            let is_editing = self.gui.wants_keyboard() || Popup::is_any_open(self.gui.context());
            if was_pressed(window, Key::Escape) && !is_editing {
                window.close();
            }
        }
        match self.loader.poll(&graphics.renderer.pipelines) {
            Some(Ok((session, model))) => {
                // Frames in flight keep the old model's buffers for as long as they need them.
                graphics.model = model;
                self.session = session;
                self.panel.show_model(self.gui.context(), &self.session.model);
                self.set_title(window.as_deref_mut());
            }
            Some(Err(error)) if error.kind() == ErrorKind::DeviceLost => return Err(error),
            Some(Err(error)) => self.panel.show_error(&error),
            None => {}
        }

        let Self { session, loader, gui, panel, .. } = self;
        let contents = |ui: &mut _| panel.show(ui, session, loader);
        match (window, GraphicsBase::base()?.swapchain()) {
            (Some(window), _) => gui.run(window, contents),
            (None, Some(swapchain)) => gui.run_headless(swapchain.extent(), contents),
            (None, None) => {}
        }

        let Graphics { renderer, model, frames } = graphics;
        frames.draw(|recording, image, frame| {
            panel.statistics.measure(frame.timer.times()?)?;
            let [width, height] = upright_extent(image.swapchain());
            let screen = Screen { aspect: width as f32 / height as f32, covered: panel.covered() };
            renderer.record(recording, image, frame, model, &session.shot(screen))?;
            if panel.draws_anything(loader) {
                gui.draw(recording, image)?;
            }
            frame.timer.lap(recording);
            Ok(())
        })
    }

    /// Of a model that is dropped with its buffers and images, opens the model.
    fn open_dropped(&mut self, window: &Window) {
        let is_model = |extension: &OsStr| ["gltf", "glb"].iter().any(|it| extension.eq_ignore_ascii_case(it));
        let model = window.dropped_files().find(|file| file.extension().is_some_and(is_model));
        if let Some(file) = model.or(window.dropped_files().next()) {
            self.panel.dismiss_error();
            self.loader.open(file.to_owned());
        }
    }
}
