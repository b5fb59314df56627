//! Wayland, where the surface has no extent of its own and never goes out of date.

use lab::{Desktop, Lab};

use crate::x11::Drawing;

#[test]
fn the_swapchain_follows_the_framebuffer_size_at_each_scale() {
    for (scale, desktop) in [(1, (|| Desktop::wayland(1)) as fn() -> Desktop), (2, || Desktop::wayland(2))] {
        Lab::new().desktop(desktop).run(|| {
            let mut drawing = Drawing::open()?;
            drawing.settle_at([160 * scale, 120 * scale]);
            assert_eq!(drawing.window.content_scale(), [scale as f32; 2]);
            for size in [[200, 90], [64, 130]] {
                drawing.window.set_size(size)?;
                drawing.settle_at(size.map(|length| length * scale));
                drawing.window.base().recreate_swapchain()?;
                drawing.settle_at(size.map(|length| length * scale));
            }
            drawing.window.base().set_present_mode(vk_base::vk::PresentModeKHR::MAILBOX)?;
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
    Lab::new().desktop(|| Desktop::wayland(1)).each(|bench| {
        for flags in lab::LOOPS {
            lab::assert_triangle(&bench.shoot("triangle", &format!("{flags} --frames 5 --size 96x64")).0);
        }
    });
}
