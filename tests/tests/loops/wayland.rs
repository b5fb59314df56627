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
            Ok(())
        });
    }
}
