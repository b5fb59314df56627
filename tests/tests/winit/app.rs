//! What the X server shows of `winit-triangle`.

use image::RgbaImage;
use lab::{Bench, Driver, Picture, Running, assert_triangle, program, wait_until};
use x11rb::protocol::xproto::{ConnectionExt, ImageFormat};

use crate::lab;

/// The server can resize a window between the query of its extent and `vkCreateSwapchainKHR`; see the spec's note
/// on `currentExtent`.
const EXTENT_RACE: &str = "VUID-VkSwapchainCreateInfoKHR-pNext-07781";

fn start(bench: &Bench<'_>) -> Running {
    let mut command = bench.command(program("winit-triangle"));
    command.env("WINIT_X11_SCALE_FACTOR", "1");
    bench.spawn(command)
}

/// The window's pixels, or `None` while it is hidden or changing size.
fn capture(bench: &Bench<'_>, window: &str) -> Option<Picture> {
    let (server, _) = x11rb::connect(Some(bench.desktop().tool("printenv DISPLAY").trim())).unwrap();
    let window = u32::from_str_radix(window.trim_start_matches("0x"), 16).unwrap();
    let size = server.get_geometry(window).unwrap().reply().unwrap();
    let image = server.get_image(ImageFormat::Z_PIXMAP, window, 0, 0, size.width, size.height, !0).unwrap();
    let rgba = image.reply().ok()?.data.chunks(4).flat_map(|bgrx| [bgrx[2], bgrx[1], bgrx[0], 255]).collect();
    RgbaImage::from_raw(size.width.into(), size.height.into(), rgba).map(Picture)
}

#[track_caller]
fn assert_shows_triangle(bench: &Bench<'_>, window: &str, size: [u32; 2]) {
    // The screen may show a stale frame for a moment, so a wrong picture only means another look.
    let is_right =
        |picture: Picture| picture.extent() == size && std::panic::catch_unwind(|| assert_triangle(&picture)).is_ok();
    wait_until("the window shows the triangle", || capture(bench, window).is_some_and(is_right));
}

#[test]
fn it_draws_follows_a_resize_and_closes() {
    // With an undefined extent, `GraphicsBase::resize` is the only word of the new size.
    for scenarios in ["none", "undefined-extent,alternate-images"] {
        lab().chaos(scenarios).allow(EXTENT_RACE).each(|bench| {
            let (desktop, app) = (bench.desktop(), start(bench));
            let window = desktop.find_window("winit-triangle");
            assert_shows_triangle(bench, &window, [640, 360]);
            for [width, height] in [[200, 300], [700, 420]] {
                desktop.tool(&format!("xdotool windowsize {window} {width} {height}"));
                assert_shows_triangle(bench, &window, [width, height]);
            }
            desktop.tool(&format!("xdotool windowminimize --sync {window} windowactivate --sync {window}"));
            assert_shows_triangle(bench, &window, [700, 420]);
            desktop.tool(&format!("wmctrl -ic {window}"));
            app.finish().assert_clean();
        });
    }
}

#[test]
fn a_driver_without_the_surface_is_refused_by_name() {
    lab().only(Driver::SwiftShader).each(|bench| start(bench).finish().assert_refused(&["VK_KHR_xlib_surface"]));
}
