//! `vk-egui` in a window, with real input.

use std::path::{Path, PathBuf};

use lab::{Desktop, Driver, Lab, X11Client, builder, compositor_input, wait_until};
use vk_base::*;
use vk_egui::Gui;
use vk_egui::egui::{self, Pos2, Rect, pos2, vec2};

use crate::desktop::{beside, input};
use crate::input::{x11, xdotool};

/// A text field along the top, and a button below it on the left.
struct App {
    window: Window,
    gui: Gui,
    text: String,
    clicks: u32,
    scrolled: f32,
    files: Vec<PathBuf>,
}

impl App {
    fn open() -> Self {
        Self::of(lab::window(builder()))
    }

    fn of(window: Window) -> Self {
        let mut app =
            Self { window, gui: Gui::new(), text: String::new(), clicks: 0, scrolled: 0.0, files: Vec::new() };
        app.frame();
        app
    }

    fn frame(&mut self) {
        self.window.poll_events();
        self.gui.run(&mut self.window, |ui| {
            ui.put(Rect::from_min_size(Pos2::ZERO, vec2(160.0, 30.0)), egui::TextEdit::singleline(&mut self.text));
            let button = Rect::from_min_size(pos2(0.0, 60.0), vec2(60.0, 30.0));
            self.clicks += u32::from(ui.put(button, egui::Button::new("Go")).clicked());
            ui.input(|input| {
                self.scrolled += input.smooth_scroll_delta.y;
                self.files.extend(input.raw.dropped_files.iter().map(|file| file.path().to_owned()));
            });
        });
    }

    #[track_caller]
    fn until(&mut self, what: &str, is_done: impl Fn(&Self) -> bool) {
        wait_until(what, || {
            self.frame();
            is_done(self)
        });
    }

    fn pointer(&self) -> Option<Pos2> {
        self.gui.context().pointer_hover_pos()
    }

    fn point_at(&mut self, x: u16, y: u16) {
        xdotool(&format!("mousemove --window %1 {x} {y}"));
        let place = pos2(x.into(), y.into()) / self.gui.context().pixels_per_point();
        self.until("the pointer arrives", |app| app.pointer() == Some(place));
        self.frame();
    }
}

#[test]
fn the_mouse_the_keys_and_the_clipboard_work_a_ui() {
    x11().run(|| {
        let (mut app, other) = (App::open(), X11Client::connect(None));
        xdotool("windowactivate --sync");
        app.point_at(30, 75);
        let arrow = other.cursor_image();
        input("click 1 click 5");
        app.until("it is clicked and scrolled", |app| app.clicks == 1 && app.scrolled < 0.0);

        app.point_at(100, 10);
        app.until("the cursor is an I-beam", |_| other.cursor_image() != arrow);
        assert!(!app.gui.wants_keyboard());
        input("click 1");
        app.until("the field has the focus", |app| app.gui.wants_keyboard());
        input("key shift+h i x BackSpace exclam");
        app.until("the text arrives", |app| app.text == "Hi!");
        input("key shift+Left ctrl+x");
        app.until("the end is cut", |app| app.text == "Hi");
        assert_eq!(beside(|| other.clipboard_text(), || app.frame()), "!");
        other.own_clipboard();
        input("key ctrl+a ctrl+v");
        beside(|| other.serve("Grüße".as_bytes()), || app.frame());
        app.until("it is pasted, and Ctrl is up", |app| {
            app.text == "Grüße" && app.gui.context().input(|input| input.modifiers.is_none())
        });

        let id = xdotool("");
        beside(|| other.drop_files(&id, &[Path::new("/a b")]), || app.frame());
        assert_eq!(app.files, [Path::new("/a b")]);

        app.gui.context().set_zoom_factor(0.5);
        app.frame();
        app.point_at(15, 38);
        input("click 1");
        app.until("the smaller button is clicked", |app| app.clicks == 2);
        input("mousemove 0 0");
        app.until("the pointer is gone", |app| app.pointer().is_none());

        assert!(!app.window.should_close());
        app.gui.context().send_viewport_cmd(egui::ViewportCommand::Close);
        app.frame();
        assert!(app.window.should_close());
        Ok(())
    });
}

#[test]
fn a_point_is_two_pixels_on_a_hidpi_display() {
    Lab::new().only(Driver::Lavapipe).desktop(|| Desktop::wayland(2)).run(|| {
        let (mut app, mut frames) = (App::open(), FramesInFlight::new(2, |_| Ok(()))?);
        let mut triangle = lab::Triangle::default();
        let mut until = |app: &mut App, what, is_done: &dyn Fn(&App) -> bool| {
            wait_until(what, || {
                app.frame();
                let draw = |recording: &mut Recording, image: &SwapchainImage, (): &mut ()| {
                    triangle.draw(recording, image)?;
                    app.gui.draw(recording, image)
                };
                frames.draw(draw).unwrap() && is_done(app)
            });
        };
        until(&mut app, "it has its scale", &|app| app.gui.context().pixels_per_point() == 2.0);
        assert_eq!(app.gui.context().content_rect().size(), vec2(160.0, 120.0));
        app.window.make_fullscreen()?;
        until(&mut app, "it fills the screen", &|app| app.gui.context().content_rect().width() == 600.0);
        let pending = app.window.base().screenshot_next_present()?;
        until(&mut app, "it is drawn", &|_| pending.get().is_some());
        // The button ends at 60 points.
        let picture = lab::Picture::from(pending.get().unwrap());
        let fill = app.gui.context().global_style().visuals.widgets.inactive.weak_bg_fill;
        picture.assert_pixel(114, 150, [fill.r(), fill.g(), fill.b()], 1);
        picture.assert_pixel(126, 150, [0; 3], 0);

        // Weston follows the X server's pointer by its steps, from no fixed start.
        until(&mut app, "the pointer moves", &|app| {
            compositor_input("mousemove_relative 2 2");
            app.pointer().is_some()
        });
        compositor_input("click 1");
        until(&mut app, "the moves have arrived", &|app| app.window.was_button_pressed(glfw::MouseButtonLeft));
        let start = app.pointer().unwrap();
        compositor_input("mousemove_relative 40 20");
        until(&mut app, "it has moved half as far", &|app| app.pointer() == Some(start + vec2(20.0, 10.0)));
        Ok(())
    });
}

#[test]
fn each_of_two_windows_has_its_own_ui_which_outlasts_the_other_and_the_device() {
    x11().run(|| {
        let mut other = App::of(Window::builder("other", [160, 120]).graphics(builder()).open()?);
        let mut app = App::of(Window::builder("lab", [160, 120]).open_beside(&other.window)?);
        let assert_draws = |app: &mut App| {
            let mut frames = FramesInFlight::for_surface(app.window.surface(), 1, |_| Ok(())).unwrap();
            let pending = app.window.surface().screenshot_next_present().unwrap();
            wait_until("it draws", || {
                frames
                    .draw(|recording, image, ()| {
                        lab::Triangle::default().draw(recording, image)?;
                        app.gui.draw(recording, image)
                    })
                    .unwrap()
            });
            let fill = app.gui.context().global_style().visuals.widgets.inactive.weak_bg_fill;
            lab::Picture::from(pending.get().unwrap()).assert_pixel(6, 75, [fill.r(), fill.g(), fill.b()], 1);
        };
        [&mut other, &mut app].into_iter().for_each(assert_draws);

        xdotool("windowactivate --sync");
        app.point_at(100, 10);
        input("click 1");
        app.until("the field has the focus", |app| app.gui.wants_keyboard());
        input("key h i ctrl+a ctrl+c");
        let (client, id) = (X11Client::connect(None), xdotool(""));
        beside(|| client.drop_files(&id, &[Path::new("/a b")]), || other.frame());
        app.until("the text and the file arrive", |app| app.text == "hi" && app.files == [Path::new("/a b")]);
        other.frame();
        assert!(other.text.is_empty() && other.files.is_empty());
        app.until("it is copied", |_| other.window.clipboard_text().as_deref() == Some("hi"));

        other.window.base().recreate_device()?;
        assert_draws(&mut other);
        drop(other);
        input("key End ctrl+v");
        app.until("it is pasted", |app| app.text == "hihi");
        assert_draws(&mut app);
        Ok(())
    });
}

/// Windows gives a minimised window no area, and its frames go on while another is open.
#[test]
fn a_target_with_no_area_leaves_the_layout_as_it_was() {
    let mut gui = Gui::new();
    let mut layout = |extent| {
        let mut places = [Rect::NOTHING; 2];
        for _ in 0..3 {
            gui.run_headless(extent, |ui| {
                places[0] = egui::Panel::left("panel").show(ui, |ui| ui.take_available_space()).response.rect;
                let window = egui::Window::new("window").default_pos([300.0, 200.0]);
                places[1] = window.show(ui, |ui| ui.label("text")).unwrap().response.rect;
            });
        }
        places
    };
    let before = layout([640, 480]);
    layout([0, 0]);
    assert_eq!(layout([640, 480]), before);
}
