//! Keys, text, the clipboard, the cursor's shapes, dropped files and monitors, on real desktops.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::Command;

use lab::{Desktop, Driver, Lab, X11Client, builder, compositor_input, wait_until};
use vk_base::glfw::{Key, Modifiers, WindowEvent};
use vk_base::*;

use crate::input::{events_until, x11, xdotool};
use crate::x11::Drawing;

/// Gives input to whichever window has the focus or the pointer, as a person does.
#[track_caller]
pub fn input(arguments: &str) {
    assert!(Command::new("xdotool").args(arguments.split_whitespace()).status().unwrap().success());
}

/// Runs the other program's part on a thread, and takes steps until it is over.
pub fn beside<T: Send>(other: impl FnOnce() -> T + Send, mut step: impl FnMut()) -> T {
    std::thread::scope(|scope| {
        let other = scope.spawn(other);
        wait_until("the other program is done", || {
            step();
            other.is_finished()
        });
        other.join().unwrap()
    })
}

#[test]
fn every_press_comes_in_order_with_its_repeats_and_its_text() {
    x11().run(|| {
        let mut window = lab::window(builder());
        xdotool("windowactivate --sync");
        wait_until("it has the focus", || window.is_focused());
        // All of this is over before the next poll.
        input("key a a shift+b BackSpace ctrl+c keydown d");
        let (mut presses, mut text) = (Vec::new(), String::new());
        wait_until("the held key repeats", || {
            window.poll_events();
            presses.extend(window.key_presses());
            text += &window.typed_text();
            presses.iter().any(|press| press.key == Key::D && press.is_repeat)
        });
        input("keyup d");
        let (none, shift, control) = (Modifiers::empty(), Modifiers::Shift, Modifiers::Control);
        presses.retain(|press| press.key < Key::LeftShift && (press.key == Key::D || !press.is_repeat));
        let found: Vec<_> = presses.iter().map(|press| (press.key, press.modifiers)).collect();
        let first = [(Key::A, none), (Key::A, none), (Key::B, shift), (Key::Backspace, none), (Key::C, control)];
        assert_eq!(found[..5], first);
        assert!(!presses[5].is_repeat && presses[6].is_repeat && presses[5].key == Key::D, "{presses:?}");
        let mut letters: Vec<_> = text.chars().collect();
        letters.dedup();
        assert!(text.starts_with("aa") && text.ends_with("dd") && letters == ['a', 'B', 'd'], "{text}");
        Ok(())
    });
}

#[test]
fn text_passes_through_the_clipboard_both_ways() {
    x11().run(|| {
        let (mut window, other) = (lab::window(builder()), X11Client::connect(None));
        assert_eq!(window.clipboard_text(), None);
        window.set_clipboard_text("砖\0 wall\n");
        assert_eq!(window.clipboard_text().unwrap(), "砖 wall\n");
        assert_eq!(beside(|| other.clipboard_text(), || window.poll_events()), "砖 wall\n");
        other.own_clipboard();
        let pasted = std::thread::scope(|scope| {
            scope.spawn(|| other.serve(b"caf\xe9 \xe7\xa0\x96"));
            window.clipboard_text()
        });
        assert_eq!(pasted.unwrap(), "caf\u{fffd} 砖");
        Ok(())
    });
}

const SHAPES: [CursorShape; 10] = {
    use CursorShape::*;
    [Text, Crosshair, Hand, ResizeHorizontal, ResizeVertical, Move, Arrow, ResizeNwSe, NotAllowed, ResizeNeSw]
};

#[test]
fn each_cursor_shape_reaches_the_screen() {
    x11().run(|| {
        let (mut window, other) = (lab::window(builder()), X11Client::connect(None));
        xdotool("mousemove --sync --window %1 30 40");
        let images = SHAPES.map(|shape| {
            window.set_cursor_shape(shape);
            // A round trip, so that the server has seen it.
            assert_eq!(window.size(), [160, 120]);
            other.cursor_image()
        });
        // Every desktop has the first seven.
        assert!((0..7).all(|index| !images[..index].contains(&images[index])));
        assert!(images[7] != images[6] && images[9] != images[6]);
        Ok(())
    });
}

#[test]
fn a_whole_drag_brings_its_files_once() {
    x11().run(|| {
        let (mut window, other, id) = (lab::window(builder()), X11Client::connect(None), xdotool(""));
        let files = [Path::new("/a folder/100% 砖.glb"), Path::new(OsStr::from_bytes(b"/caf\xe9")), Path::new("/last")];
        let mut dropped = Vec::new();
        beside(
            || [&files[..2], &files[2..]].map(|files| other.drop_files(&id, files)),
            || {
                window.poll_events();
                dropped.extend(window.dropped_files().map(Path::to_owned));
            },
        );
        window.poll_events();
        assert_eq!((dropped, window.dropped_files().count()), (files.map(Path::to_owned).to_vec(), 0));
        Ok(())
    });
}

#[test]
fn a_listed_monitor_can_be_filled() {
    x11().run(|| {
        let mut window = lab::window(builder());
        let [mut monitor] = window.monitors().try_into().unwrap();
        assert_eq!((monitor.position, monitor.size, monitor.content_scale), ([0, 0], [1280, 800], [1.0; 2]));
        assert!(!monitor.name.is_empty() && !monitor.physical_size.contains(&0), "{monitor:?}");
        window.make_fullscreen_on(&monitor)?;
        events_until(&mut window, |event| *event == WindowEvent::FramebufferSize(1280, 800));
        window.make_windowed();
        monitor.position = [1280, 0];
        lab::refused(window.make_fullscreen_on(&monitor), ErrorKind::InvalidArgument, "no monitor is at [1280, 0]");
        assert!(!window.is_fullscreen());
        Ok(())
    });
}

#[test]
fn wayland_has_text_a_clipboard_cursors_and_monitors() {
    Lab::new().only(Driver::Lavapipe).desktop(|| Desktop::wayland(2)).run(|| {
        let mut drawing = Drawing::open()?;
        drawing.settle_at([320, 240]);
        let [monitor] = drawing.window.monitors().try_into().unwrap();
        assert_eq!((monitor.size, monitor.content_scale, drawing.window.size()), ([1200, 760], [2.0; 2], [160, 120]));
        drawing.window.make_fullscreen_on(&monitor)?;
        drawing.settle_at(monitor.size);
        compositor_input("mousemove 600 400 key shift+q");
        wait_until("the text arrives", || {
            drawing.frame();
            drawing.window.typed_text().starts_with('Q')
        });
        SHAPES.into_iter().for_each(|shape| drawing.window.set_cursor_shape(shape));
        drawing.window.set_clipboard_text("砖");
        wait_until("the compositor offers the text", || {
            assert!(drawing.window.next_frame_with(|_| unreachable!()).unwrap());
            drawing.window.clipboard_text().as_deref() == Some("砖")
        });
        Ok(())
    });
}
