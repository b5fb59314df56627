//! Input that GLFW or its crate would abort on, and a full-screen window that loses the focus.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use lab::{Driver, Lab, builder, wait_until};
use vk_base::glfw::{Action, MouseButton, WindowEvent};
use vk_base::*;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{self, ConnectionExt, EventMask, PropMode, WindowClass};
use x11rb::wrapper::ConnectionExt as _;

pub fn x11() -> Lab {
    Lab::new().x11().only(Driver::Lavapipe)
}

/// Runs `xdotool` on the lab's window, and returns what it printed.
pub fn xdotool(arguments: &str) -> String {
    let mut command = Command::new("xdotool");
    command.args(["search", "--sync", "--onlyvisible", "--name", "^lab"]).args(arguments.split_whitespace());
    let output = command.output().unwrap();
    assert!(output.status.success());
    String::from_utf8(output.stdout).unwrap()
}

/// All events up to the poll that brings this one.
#[track_caller]
pub fn events_until(window: &mut Window, is_last: impl Fn(&WindowEvent) -> bool) -> Vec<WindowEvent> {
    let mut events = Vec::new();
    wait_until("the event arrives", || {
        window.poll_events();
        events.extend_from_slice(window.events());
        window.events().iter().any(&is_last)
    });
    events
}

#[test]
fn a_key_that_types_no_valid_character_types_nothing() {
    const KEYCODES: [u8; 2] = [38, 39];
    x11().run(|| {
        let (server, _) = x11rb::connect(None).unwrap();
        // The first key from `xdotool` makes the server load that keyboard's own map.
        assert!(Command::new("xdotool").args(["key", "shift"]).status().unwrap().success());
        // Half of a surrogate pair, and a code point past the last.
        server.change_keyboard_mapping(2, KEYCODES[0], 1, &[0x100_d800, 0x111_0000]).unwrap().check().unwrap();
        let mut window = lab::window(builder());
        xdotool("windowactivate --sync");
        assert!(Command::new("xdotool").args(["key", "38", "39", "b"]).status().unwrap().success());
        let events = events_until(&mut window, |event| *event == WindowEvent::Char('b'));
        for keycode in KEYCODES.map(i32::from) {
            assert!(events.iter().any(|event| matches!(event, WindowEvent::Key(_, code, ..) if *code == keycode)));
        }
        assert_eq!(events.iter().filter(|event| matches!(event, WindowEvent::Char(_))).count(), 1, "{events:?}");
        Ok(())
    });
}

#[test]
fn a_mouse_button_past_the_eighth_is_ignored() {
    x11().run(|| {
        let mut window = lab::window(builder());
        let ((server, _), target) = (x11rb::connect(None).unwrap(), xdotool("").trim().parse().unwrap());
        for detail in [20, 1] {
            let press = xproto::ButtonPressEvent {
                response_type: xproto::BUTTON_PRESS_EVENT,
                detail,
                event: target,
                ..Default::default()
            };
            server.send_event(false, target, EventMask::NO_EVENT, press).unwrap().check().unwrap();
        }
        let is_click = |event: &WindowEvent| matches!(event, WindowEvent::MouseButton(..));
        let first = events_until(&mut window, is_click).into_iter().find(is_click);
        assert!(matches!(first, Some(WindowEvent::MouseButton(MouseButton::Button1, Action::Press, _))));
        Ok(())
    });
}

#[test]
fn dropped_files_arrive_whatever_their_names() {
    x11().run(|| {
        let mut window = lab::window(builder());
        let ((server, _), target) = (x11rb::connect(None).unwrap(), xdotool("").trim().parse().unwrap());
        let [selection, uri_list] = ["XdndSelection", "text/uri-list"]
            .map(|name| server.intern_atom(false, name.as_bytes()).unwrap().reply().unwrap().atom);
        // The last step of a drop: the source has put the list on the window, and says so.
        let list = b"file:///tmp/caf%E9.png\r\nfile:///tmp/%E7%A0%96.png\r\n";
        server.change_property8(PropMode::REPLACE, target, selection, uri_list, list).unwrap();
        let notice = xproto::SelectionNotifyEvent {
            response_type: xproto::SELECTION_NOTIFY_EVENT,
            requestor: target,
            selection,
            target: uri_list,
            property: selection,
            ..Default::default()
        };
        server.send_event(false, target, EventMask::NO_EVENT, notice).unwrap().check().unwrap();
        let files = vec![PathBuf::from(OsStr::from_bytes(b"/tmp/caf\xe9.png")), PathBuf::from("/tmp/砖.png")];
        let events = events_until(&mut window, |event| matches!(event, WindowEvent::FileDrop(_)));
        assert!(events.contains(&WindowEvent::FileDrop(files)), "{events:?}");
        Ok(())
    });
}

#[test]
fn a_full_screen_window_stays_when_it_loses_the_focus_unless_asked_not_to() {
    x11().run(|| {
        for auto_iconifies in [false, true] {
            let (server, screen) = x11rb::connect(None).unwrap();
            let (root, other) = (server.setup().roots[screen].root, server.generate_id().unwrap());
            server
                .create_window(0, other, root, 0, 0, 50, 50, 0, WindowClass::INPUT_OUTPUT, 0, &Default::default())
                .unwrap();
            let options = Window::builder("lab", [160, 120]).graphics(builder()).fullscreen(true);
            let mut window = if auto_iconifies { options.auto_iconify(true) } else { options }.open()?;
            events_until(&mut window, |event| *event == WindowEvent::Focus(true));
            server.map_window(other).unwrap().check().unwrap();
            assert!(Command::new("xdotool").args(["windowactivate", &other.to_string()]).status().unwrap().success());
            events_until(&mut window, |event| *event == WindowEvent::Focus(false));
            let lost_at = Instant::now();
            wait_until("it has had time to hide", || {
                window.poll_events();
                window.is_minimized() || (!auto_iconifies && lost_at.elapsed() > Duration::from_millis(300))
            });
            assert_eq!(window.is_minimized(), auto_iconifies);
        }
        Ok(())
    });
}
