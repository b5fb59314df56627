//! A window from another library: the `winit-triangle` app, and `start_with_window` itself.
#![forbid(unsafe_code)]

mod app;
mod lifetime;

use lab::{Driver, Lab};

/// winit gives Xlib handles, and SwiftShader has only an XCB surface.
fn lab() -> Lab {
    Lab::new().x11().only(Driver::Lavapipe)
}
