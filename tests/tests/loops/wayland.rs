//! Wayland, where the surface has no extent of its own and never goes out of date.

use std::time::{Duration, Instant};

use lab::{Desktop, Driver, Lab, builder, compositor_input, program, wait_until};
use vk_base::glfw::{Action, WindowEvent};
use vk_base::*;
use vk_chaos::Control;

use crate::x11::Drawing;

#[test]
fn the_swapchain_follows_the_framebuffer_size_at_each_scale() {
    for (scale, desktop) in [(1, (|| Desktop::wayland(1)) as fn() -> Desktop), (2, || Desktop::wayland(2))] {
        Lab::all_drivers().desktop(desktop).run(|| {
            let mut drawing = Drawing::open()?;
            drawing.settle_at([160 * scale, 120 * scale]);
            assert_eq!(drawing.window.content_scale(), [scale as f32; 2]);
            for size in [[200, 90], [64, 130]] {
                drawing.window.set_size(size)?;
                drawing.settle_at(size.map(|length| length * scale));
                drawing.window.base().recreate_swapchain()?;
                drawing.settle_at(size.map(|length| length * scale));
            }
            drawing.window.base().set_present_mode(vk::PresentModeKHR::MAILBOX)?;
            drawing.window.make_fullscreen()?;
            drawing.settle_at([600 * scale, 380 * scale]);
            drawing.window.make_windowed();
            drawing.settle_at([64 * scale, 130 * scale]);
            Ok(())
        });
    }
}

#[test]
fn each_loop_of_the_app_draws() {
    Lab::all_drivers().desktop(|| Desktop::wayland(1)).each(|bench| {
        for flags in lab::LOOPS {
            lab::assert_triangle(&bench.shoot("triangle", &format!("{flags} --frames 5 --size 96x64")).0);
        }
    });
}

fn weston() -> Lab {
    Lab::all_drivers().desktop(|| Desktop::wayland(1))
}

impl Drawing {
    fn draw_until(&mut self, what: &str, is_done: impl Fn(&Window) -> bool) {
        wait_until(what, || {
            self.frame();
            is_done(&self.window)
        });
    }

    /// The time that so many frames take.
    fn time(&mut self, frames: u32) -> Duration {
        let started = Instant::now();
        (0..frames).for_each(|_| self.frame());
        started.elapsed()
    }
}

#[test]
fn fifo_keeps_to_the_display_and_slows_down_without_blocking_when_minimised() {
    weston().chaos("present-blocks=60000").run(|| {
        let (mut drawing, chaos) = (Drawing::open()?, Control::attach().unwrap());
        assert_eq!(drawing.window.base().swapchain().unwrap().present_mode(), vk::PresentModeKHR::FIFO);
        assert!(drawing.time(12) > Duration::from_millis(100), "it outruns a display of 60 Hz");
        wait_until("the compositor sets the pace", || drawing.time(1) < Duration::from_millis(90));
        drawing.window.iconify();
        drawing.time(3);
        assert!(drawing.time(4) > Duration::from_millis(250), "it is hidden, and does not slow down");
        compositor_input("key super+Tab");
        wait_until("it is shown again", || drawing.time(1) < Duration::from_millis(90));
        drawing.window.iconify();
        drawing.time(2);
        drop(drawing);
        assert_eq!(chaos.report().fired("present-blocks"), 0);
        Ok(())
    });
}

#[test]
fn full_screen_straight_after_a_burst_of_resizes_or_from_a_window_larger_than_the_output() {
    weston().run(|| {
        let mut drawing = Drawing::open()?;
        for step in 0..12 {
            drawing.window.set_size([700 + step, 400])?;
            drawing.frame();
        }
        for _ in 0..2 {
            drawing.window.make_fullscreen()?;
            drawing.settle_at([600, 380]);
            drawing.window.make_windowed();
            drawing.settle_at([711, 400]);
        }
        // With no frame in between.
        drawing.window.make_fullscreen()?;
        drawing.window.make_windowed();
        drawing.settle_at([711, 400]);
        drawing.window.make_fullscreen()?;
        drawing.settle_at([600, 380]);
        drawing.window.make_windowed();
        drawing.window.make_fullscreen()?;
        drawing.settle_at([600, 380]);
        drawing.window.check_connection()
    });
}

#[test]
fn a_size_that_the_compositor_dictates_is_kept() {
    weston().run(|| {
        let mut drawing = Drawing::open()?;
        drawing.draw_until("it has the keyboard", |window| window.events().contains(&WindowEvent::Focus(true)));
        drawing.window.set_size([700, 450])?;
        drawing.settle_at([700, 450]);
        compositor_input("key super+shift+m");
        drawing.draw_until("it is maximised", Window::is_maximized);
        let maximised = drawing.window.framebuffer_size();
        drawing.window.set_size([90, 90])?;
        drawing.settle_at(maximised);
        drawing.window.make_fullscreen()?;
        drawing.settle_at([600, 380]);
        drawing.window.make_windowed();
        drawing.settle_at(maximised);
        drawing.window.restore();
        drawing.draw_until("it is restored", |window| !window.is_maximized());

        drawing.window.set_size([700, 450])?;
        drawing.settle_at([700, 450]);
        compositor_input("key super+shift+f");
        drawing.draw_until("it is full screen", |window| window.framebuffer_size()[1] <= 380);
        drawing.time(3);
        drawing.window.set_size([650, 500])?;
        drawing.settle_at([650, 500]);
        drawing.window.check_connection()
    });
}

#[test]
fn a_full_screen_window_may_be_maximised_and_restored() {
    weston().only(Driver::Lavapipe).run(|| {
        let mut drawing = Drawing::open()?;
        drawing.draw_until("it has the keyboard", |window| window.events().contains(&WindowEvent::Focus(true)));
        for is_the_programs_wish in [false, true] {
            if is_the_programs_wish {
                drawing.window.make_fullscreen()?
            } else {
                compositor_input("key super+shift+f")
            }
            for is_maximized in [true, false] {
                compositor_input("key super+shift+m");
                drawing.draw_until("it has changed", |window| window.is_maximized() == is_maximized);
                drawing.time(3);
            }
        }
        drawing.settle_at([600, 380]);
        drawing.window.check_connection()
    });
}

#[test]
fn the_app_survives_maximising_and_then_f11() {
    weston().only(Driver::Lavapipe).chaos("none").each(|bench| {
        let app = bench.start("triangle", "--size 400x300");
        let press = |keys: &str, is_done: fn([u32; 2]) -> bool| {
            bench.desktop().tool(&format!("xdotool key {keys}"));
            wait_until("it has its new size", || {
                app.report().last_swapchain().is_some_and(|made| is_done(made.extent))
            });
            let presents = app.report().presents();
            wait_until("it draws on", || app.report().presents() > presents + 2);
        };
        wait_until("it draws", || app.report().presents() > 2);
        press("super+shift+m", |[width, height]| width > 400 && height < 380);
        press("F11", |size| size == [600, 380]);
        press("F11", |[_, height]| height < 380);
        bench.desktop().tool("xdotool key Escape");
        app.finish().assert_clean();
    });
}

#[test]
fn a_lost_connection_is_an_error() {
    for driver in [Driver::Lavapipe, Driver::SwiftShader, Driver::Lavapipe25] {
        for name in [program("triangle"), lab::example("minimal")] {
            weston().only(driver).chaos("none").each(|bench| {
                let app = bench.spawn(bench.command(&name));
                wait_until("it draws", || app.report().presents() > 2);
                bench.desktop().end_server();
                app.finish().assert_refused(&["connection to the Wayland compositor was lost"]);
            });
        }
    }
}

#[test]
fn a_lost_connection_ends_a_render_thread_too() {
    for driver in [Driver::Lavapipe, Driver::SwiftShader, Driver::Lavapipe25] {
        weston().only(driver).run(|| {
            let Drawing { mut window, mut triangle, mut frames } = Drawing::open()?;
            let renderer = std::thread::spawn(move || triangle.present(&mut frames, u32::MAX));
            window.base().set_present_mode(vk::PresentModeKHR::MAILBOX)?;
            wait_until("it draws", || window.next_frame() && window.base().presented_frames() > 5);
            lab::quit_compositor();
            while window.next_frame() {}
            lab::refused(window.check_connection(), ErrorKind::WindowSystem, "was lost");
            drop(window);
            assert!(renderer.join().unwrap().is_err());
            Ok(())
        });
    }
}

#[test]
fn x11_is_used_where_wayland_cannot_be() {
    for (scenario, socket) in [("no-wayland-surface", "lab"), ("none", "absent")] {
        weston().only(Driver::Lavapipe).chaos(scenario).each(|bench| {
            let mut command = bench.command(program("triangle"));
            command.args(["--size", "64x64"]).env("XDG_SESSION_TYPE", "wayland").env("WAYLAND_DISPLAY", socket);
            command.env("DISPLAY", bench.desktop().x11_display());
            let app = bench.spawn(command);
            bench.desktop().tool(&format!("wmctrl -ic {}", bench.desktop().find_window("triangle")));
            app.finish().assert_clean();
        });
    }
    weston().only(Driver::Lavapipe).chaos("no-wayland-surface").each(|bench| {
        bench.start("triangle", "").finish().assert_refused(&["Xwayland"]);
    });
}

#[test]
fn a_window_may_close_while_a_key_repeats() {
    weston().only(Driver::Lavapipe).run(|| {
        let mut drawing = Drawing::open()?;
        drawing.draw_until("it has the keyboard", |window| window.events().contains(&WindowEvent::Focus(true)));
        compositor_input("keydown a");
        while !drawing.window.events().iter().any(|event| matches!(event, WindowEvent::Key(_, _, Action::Repeat, _))) {
            drawing.window.wait_events(None);
        }
        // Another repeat falls due during the shutdown.
        std::thread::sleep(Duration::from_millis(200));
        drop(drawing);
        std::thread::sleep(Duration::from_millis(200));
        assert!(lab::window(builder()).next_frame());
        Ok(())
    });
}
