//! Drawing from inside a poll. X11 holds none, but calls back for a window that grows, as Windows does in a drag.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use lab::{Lab, Triangle, View, builder, wait_until};
use vk_base::glfw::{Key, WindowEvent};
use vk_base::*;
use x11rb::protocol::xproto::ConnectionExt;

use crate::desktop::input;
use crate::input::{x11, xdotool};

/// Has the server ask a window for so many frames.
fn expose(id: &str, count: u32) {
    let (server, _) = x11rb::connect(None).unwrap();
    for _ in 0..count {
        server.clear_area(true, id.trim().parse().unwrap(), 0, 0, 1, 1).unwrap().check().unwrap();
    }
}

/// Enlarges the window, and polls until a call has failed or has drawn at that width.
fn grow(
    window: &mut Window,
    width: u32,
    mut redraw: impl FnMut(&mut Window) -> Result<()>,
) -> Result<Vec<WindowEvent>> {
    xdotool(&format!("windowsize --sync %1 {width} 120"));
    let (mut events, mut has_drawn, mut outcome) = (Vec::new(), false, Ok(true));
    let id = xdotool("");
    wait_until("the window wants a frame", || {
        expose(&id, 1);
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

        let events = grow(&mut window, 280, |window| {
            window.poll_events();
            window.wait_events(None);
            window.wait_events(Some(Duration::MAX));
            assert!(window.next_frame() && window.next_frame_with(|_| unreachable!())?);
            lab::refused(Window::open("another", [9, 9]), ErrorKind::InUse, "inside a poll");
            Ok(())
        })?;
        assert!(events.contains(&WindowEvent::FramebufferSize(280, 120)), "its polls took {events:?}");
        Ok(())
    });
}

#[test]
fn x11_builds_up_no_backlog_of_frames() {
    x11().run(|| {
        let (mut window, mut calls) = (lab::window(builder()), 0);
        expose(&xdotool(""), 20);
        // A round trip, so that they have all arrived.
        window.size();
        window.next_frame_with(|_| {
            calls += 1;
            Ok(())
        })?;
        assert_eq!(calls, 1);
        Ok(())
    });
}

#[test]
fn a_redraw_serves_another_window_while_its_own_is_minimised_and_repeats_none_of_its_events() {
    x11().run(|| {
        let ([mut first, mut second], id) = (View::pair(builder())?, xdotool(""));
        second.window.iconify();
        wait_until("it is minimised", || second.window.next_frame() && second.window.is_minimized());
        expose(&id, 1);
        wait_until("the other has events", || first.window.next_frame() && !first.window.events().is_empty());
        let (events, mut has_drawn) = (first.window.events().to_vec(), false);
        expose(&id, 1);
        first.window.size();
        second.window.next_frame_with(|_| {
            assert!(first.window.events().is_empty() && first.window.next_frame() && first.window.events().is_empty());
            while !has_drawn {
                has_drawn = first.draw()?;
            }
            Ok(())
        })?;
        assert!(has_drawn && first.window.events() == events);
        Ok(())
    });
}

#[test]
fn a_redraw_may_close_a_window() {
    x11().run(|| {
        let ([first, mut second], id) = (View::pair(builder())?, xdotool(""));
        let mut first = Some(first);
        wait_until("the window that asks for a frame is closed in it", || {
            expose(&id, 3);
            assert!(
                second
                    .window
                    .next_frame_with(|_| {
                        first = None;
                        Ok(())
                    })
                    .unwrap()
            );
            first.is_none()
        });
        second.assert_draws([96, 64]);
        Ok(())
    });
}
