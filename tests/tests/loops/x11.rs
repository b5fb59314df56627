//! Resizing, full screen and input on a real X server.

use std::process::Command;

pub use lab::EXTENT_RACE;
use lab::{Lab, Triangle, builder, wait_until};
use vk_base::*;
use vk_chaos::Control;

pub struct Drawing {
    pub window: Window,
    pub triangle: Triangle,
    pub frames: FramesInFlight,
}

impl Drawing {
    pub fn open() -> Result<Self> {
        let window = lab::window(builder());
        Ok(Self { window, triangle: Triangle::default(), frames: FramesInFlight::new(2, |_| Ok(()))? })
    }

    pub fn frame(&mut self) {
        assert!(self.window.next_frame());
        self.triangle.present(&mut self.frames, 1).unwrap();
    }

    /// Draws until the window and the swapchain both have this size, and checks the picture.
    #[track_caller]
    pub fn settle_at(&mut self, size: [u32; 2]) {
        wait_until("the swapchain has the window's size", || {
            self.frame();
            self.window.framebuffer_size() == size && self.window.base().swapchain().unwrap().extent() == size
        });
        assert_eq!(self.triangle.assert_draws(&mut self.frames).extent(), size);
    }
}

#[test]
fn a_storm_of_resizes_idles_nothing_and_keeps_few_swapchains() {
    Lab::all_drivers().x11().chaos("none").allow(EXTENT_RACE).run(|| {
        let (mut drawing, chaos, mut random) =
            (Drawing::open()?, Control::attach().unwrap(), fastrand::Rng::with_seed(5));
        for step in 1..=500 {
            let size = if step % 50 == 0 { [1, 1] } else { [random.u32(1..200), random.u32(1..200)] };
            drawing.window.set_size(size)?;
            if step % 50 == 0 { drawing.settle_at(size) } else { drawing.frame() }
        }
        drawing.window.set_size([150, 110])?;
        drawing.settle_at([150, 110]);
        drawing.window.make_fullscreen()?;
        drawing.settle_at([1280, 800]);
        drawing.window.make_windowed();
        drawing.settle_at([150, 110]);
        (0..10).for_each(|_| drawing.frame());

        let report = chaos.report();
        assert!(report.created("Swapchain") > 50, "the storm hardly reached the swapchain");
        assert_eq!((report.calls("vkDeviceWaitIdle"), report.calls("vkQueueWaitIdle")), (0, 0));
        assert!(report.peak("Swapchain") <= 9, "{}", report.peak("Swapchain"));
        assert_eq!(report.live("Swapchain"), 1);
        let has_fences = drawing.window.base().has_device_extension(ash::ext::swapchain_maintenance1::NAME);
        let info = drawing.window.base().device_info();
        assert_eq!(
            has_fences,
            info.name().contains("SwiftShader") || info.properties().api_version >= vk::make_api_version(0, 1, 4, 0)
        );
        // Two fences serve the frames, and one the acquires.
        assert_eq!(has_fences, report.created("Fence") > 3);
        Ok(())
    });
}

#[test]
fn keys_the_cursor_and_the_title_reach_their_ends() {
    Lab::all_drivers().x11().run(|| {
        let mut drawing = Drawing::open()?;
        let tool = |line: &str| {
            Command::new("xdotool")
                .args(["search", "--sync", "--onlyvisible", "--name", "^renamed"])
                .args(line.split(' '))
                .status()
        };
        drawing.window.set_title("renamed\0");
        drawing.frame();
        assert!(tool("windowactivate --sync mousemove --window %1 30 40").unwrap().success());
        assert!(Command::new("xdotool").args(["keydown", "a", "mousedown", "1"]).status().unwrap().success());
        let mut events = Vec::new();
        wait_until("the input arrives", || {
            drawing.frame();
            events.extend_from_slice(drawing.window.events());
            drawing.window.is_key_down(glfw::Key::A) && drawing.window.is_button_down(glfw::MouseButtonLeft)
        });
        assert!(Command::new("xdotool").args(["keyup", "a", "mouseup", "1"]).status().unwrap().success());
        assert!(
            events.iter().any(|event| matches!(event, glfw::WindowEvent::Key(glfw::Key::A, _, glfw::Action::Press, _)))
        );
        assert_eq!(drawing.window.cursor_position(), [30.0, 40.0]);

        // Each is let go of before the next poll.
        assert!(Command::new("xdotool").args(["key", "b", "click", "3"]).status().unwrap().success());
        let (key, button, mut presses) = (glfw::Key::B, glfw::MouseButtonRight, [0, 0]);
        let mut count_presses = || {
            drawing.frame();
            presses[0] += u32::from(drawing.window.was_key_pressed(key));
            presses[1] += u32::from(drawing.window.was_button_pressed(button));
            presses
        };
        wait_until("the taps arrive", || !count_presses().contains(&0));
        assert_eq!(count_presses(), [1, 1]);
        assert!(!drawing.window.is_key_down(key));
        lab::refused(drawing.window.set_size([0, 5]), ErrorKind::InvalidArgument, "0x5");
        Ok(())
    });
}

#[test]
fn a_lost_connection_ends_the_program_with_a_failure() {
    Lab::new().x11().only(lab::Driver::Lavapipe).chaos("none").each(|bench| {
        let app = bench.start("triangle", "--size 64x64");
        wait_until("it draws", || app.report().presents() > 2);
        bench.desktop().end_server();
        let run = app.finish();
        assert_eq!(run.status.code(), Some(1), "{}", run.output);
    });
}
