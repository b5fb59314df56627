//! Drawing from inside a poll. X11 holds none, but calls back for a window that grows, as Windows does in a drag.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use lab::{Lab, Triangle, builder, wait_until};
use vk_base::glfw::{Key, WindowEvent};
use vk_base::*;

use crate::desktop::input;
use crate::input::{x11, xdotool};

/// Enlarges the window, and polls until a call has failed or has drawn at that width.
fn grow(
    window: &mut Window,
    width: u32,
    mut redraw: impl FnMut(&mut Window) -> Result<()>,
) -> Result<Vec<WindowEvent>> {
    xdotool(&format!("windowsize --sync %1 {width} 120"));
    let (mut events, mut has_drawn, mut outcome) = (Vec::new(), false, Ok(true));
    wait_until("the window wants a frame", || {
        outcome = window.next_frame_with(|window| {
            has_drawn |= window.framebuffer_size() == [width, 120];
            redraw(window)
        });
        events.extend_from_slice(window.events());
        has_drawn || outcome.is_err()
    });
    outcome.map(|is_open| assert!(is_open)).map(|()| events)
}

#[test]
fn a_frame_of_the_new_size_is_drawn_inside_the_poll_and_no_event_is_lost() {
    Lab::new().x11().allow(crate::x11::EXTENT_RACE).run(|| {
        let (mut window, mut triangle, mut extent) = (lab::window(builder()), Triangle::default(), [0; 2]);
        let mut frames = FramesInFlight::new(2, |_| Ok(()))?;
        xdotool("windowactivate --sync");
        input("key a");
        let events = grow(&mut window, 200, |window| {
            assert!(window.events().is_empty());
            extent = triangle.assert_draws(&mut frames).extent();
            Ok(())
        })?;
        assert_eq!(extent, [200, 120]);
        let count = |wanted: fn(&WindowEvent) -> bool| events.iter().filter(|event| wanted(event)).count();
        assert_eq!(count(|event| matches!(event, WindowEvent::Key(Key::A, _, glfw::Action::Press, _))), 1);
        assert_eq!(count(|event| *event == WindowEvent::FramebufferSize(200, 120)), 1);
        assert!(events.contains(&WindowEvent::Refresh));
        Ok(())
    });
}

#[test]
fn a_redraw_may_fail_panic_poll_and_wait() {
    x11().run(|| {
        let (mut window, mut calls) = (lab::window(builder()), 0);
        let failed = grow(&mut window, 200, |_| {
            calls += 1;
            Err(Error::new(ErrorKind::Driver, "draw", "it is a test", "pass it on"))
        });
        assert_eq!((failed.unwrap_err().problem(), calls), ("it is a test", 1));

        let panic = catch_unwind(AssertUnwindSafe(|| grow(&mut window, 240, |_| std::panic::panic_any(7_u8))));
        assert_eq!(panic.unwrap_err().downcast_ref(), Some(&7_u8));

        grow(&mut window, 280, |window| {
            window.poll_events();
            window.wait_events(None);
            window.wait_events(Some(Duration::MAX));
            assert!(window.next_frame() && window.next_frame_with(|_| unreachable!())?);
            lab::refused(Window::open("another", [9, 9]), ErrorKind::InUse, "inside a poll");
            Ok(())
        })?;
        assert_eq!(window.framebuffer_size(), [280, 120]);
        Ok(())
    });
}
