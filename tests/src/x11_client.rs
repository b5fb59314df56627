//! Another program on the X server: it drops files, copies, pastes and looks at the screen.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xfixes::ConnectionExt as _;
use x11rb::protocol::xproto::{self, Atom, AtomEnum, ConnectionExt as _, EventMask, PropMode, WindowClass};
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;
use x11rb::{CURRENT_TIME, NONE};

use crate::{Picture, wait_until};

/// A connection of its own to the lab's X server.
///
/// A call that needs an answer from the program under test waits for it. So where that program is the test itself,
/// make the call on another thread, and poll the window meanwhile.
pub struct X11Client {
    server: RustConnection,
    window: u32,
}

fn uri(path: &Path) -> String {
    let escape = |&byte: &u8| match byte.is_ascii_alphanumeric() || b"/._-".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    let path = std::path::absolute(path).unwrap();
    format!("file://{}\r\n", path.as_os_str().as_bytes().iter().map(escape).collect::<String>())
}

fn parse_id(window: &str) -> u32 {
    match window.trim().strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).unwrap(),
        None => window.trim().parse().unwrap(),
    }
}

impl X11Client {
    /// Connects to [`Desktop::x11_display`](crate::Desktop::x11_display), or with `None` to that of a lab's child.
    pub fn connect(display: Option<&str>) -> Self {
        let (server, screen) = x11rb::connect(display).unwrap();
        let (root, window) = (server.setup().roots[screen].root, server.generate_id().unwrap());
        server.create_window(0, window, root, 0, 0, 1, 1, 0, WindowClass::INPUT_ONLY, 0, &Default::default()).unwrap();
        Self { server, window }
    }

    fn atom(&self, name: &str) -> Atom {
        self.server.intern_atom(false, name.as_bytes()).unwrap().reply().unwrap().atom
    }

    #[track_caller]
    fn await_event<T>(&self, what: &str, pick: impl Fn(Event) -> Option<T>) -> T {
        let mut found = None;
        self.server.flush().unwrap();
        wait_until(what, || {
            found = std::iter::from_fn(|| self.server.poll_for_event().unwrap()).find_map(&pick);
            found.is_some()
        });
        found.unwrap()
    }

    fn own(&self, selection: &str) {
        self.server.set_selection_owner(self.window, self.atom(selection), CURRENT_TIME).unwrap().check().unwrap();
    }

    /// Answers the next request for a selection with these bytes, in whatever format it asks for.
    #[track_caller]
    pub fn serve(&self, bytes: &[u8]) {
        let xproto::SelectionRequestEvent { time, requestor, selection, target, property, .. } =
            self.await_event("the data is asked for", |event| match event {
                Event::SelectionRequest(request) => Some(request),
                _ => None,
            });
        self.server.change_property8(PropMode::REPLACE, requestor, property, target, bytes).unwrap();
        let response_type = xproto::SELECTION_NOTIFY_EVENT;
        let notice =
            xproto::SelectionNotifyEvent { response_type, sequence: 0, time, requestor, selection, target, property };
        self.server.send_event(false, requestor, EventMask::NO_EVENT, notice).unwrap().check().unwrap();
    }

    /// Drags files to a window and drops them, by the XDND protocol, and returns once the window has taken them.
    ///
    /// Its id is as `xdotool` or [`Desktop::find_window`](crate::Desktop::find_window) gives it.
    #[track_caller]
    pub fn drop_files(&self, window: &str, files: &[&Path]) {
        let target = parse_id(window);
        let send = |name, [a, b, c, d]: [u32; 4]| {
            let message = xproto::ClientMessageEvent::new(32, target, self.atom(name), [self.window, a, b, c, d]);
            self.server.send_event(false, target, EventMask::NO_EVENT, message).unwrap();
        };
        let is_accepted = |name| {
            let wanted = self.atom(name);
            self.await_event(&format!("the window sends {name}"), |event| match event {
                Event::ClientMessage(message) if message.type_ == wanted => Some(message.data.as_data32()[1] != 0),
                _ => None,
            })
        };
        let root = self.server.get_geometry(target).unwrap().reply().unwrap().root;
        let corner = self.server.translate_coordinates(target, root, 1, 1).unwrap().reply().unwrap();
        let place = u32::from(corner.dst_x as u16) << 16 | u32::from(corner.dst_y as u16);

        self.own("XdndSelection");
        // The top byte is the protocol's version.
        send("XdndEnter", [5 << 24, self.atom("text/uri-list"), NONE, NONE]);
        send("XdndPosition", [0, place, CURRENT_TIME, self.atom("XdndActionCopy")]);
        assert!(is_accepted("XdndStatus"), "the window takes no files");
        send("XdndDrop", [0, CURRENT_TIME, 0, 0]);
        self.serve(files.iter().map(|file| uri(file)).collect::<String>().as_bytes());
        assert!(is_accepted("XdndFinished"), "the window refused the files");
    }

    /// Takes the clipboard. [`serve`](Self::serve) then answers a paste.
    pub fn own_clipboard(&self) {
        self.own("CLIPBOARD");
    }

    /// Pastes.
    #[track_caller]
    pub fn clipboard_text(&self) -> String {
        let (clipboard, text) = (self.atom("CLIPBOARD"), self.atom("UTF8_STRING"));
        self.server.convert_selection(self.window, clipboard, text, clipboard, CURRENT_TIME).unwrap();
        self.await_event("the text arrives", |event| matches!(event, Event::SelectionNotify(_)).then_some(()));
        let reply = self.server.get_property(true, self.window, clipboard, AtomEnum::ANY, 0, 1 << 20).unwrap().reply();
        String::from_utf8(reply.unwrap().value).unwrap()
    }

    /// What a window shows. All of it must be on the screen.
    pub fn picture(&self, window: &str) -> Picture {
        let window = parse_id(window);
        let size = self.server.get_geometry(window).unwrap().reply().unwrap();
        let image = self.server.get_image(xproto::ImageFormat::Z_PIXMAP, window, 0, 0, size.width, size.height, !0);
        let mut bytes = image.unwrap().reply().unwrap().data;
        bytes.as_chunks_mut().0.iter_mut().for_each(|pixel: &mut [u8; 4]| *pixel = [pixel[2], pixel[1], pixel[0], 255]);
        Picture(image::RgbaImage::from_raw(size.width.into(), size.height.into(), bytes).unwrap())
    }

    /// The pixels of the cursor that is on the screen.
    pub fn cursor_image(&self) -> Vec<u32> {
        self.server.xfixes_query_version(4, 0).unwrap().reply().unwrap();
        self.server.xfixes_get_cursor_image().unwrap().reply().unwrap().cursor_image
    }
}
