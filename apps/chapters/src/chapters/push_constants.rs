//! Chapter 7-4: a few bytes that travel in the command buffer, and can change before every draw.

use glam::Vec2;
use shell::Host;
use vk_base::{PipelineLayout, Result, vk};

use crate::support::{Rectangle, Screen, each_frame, paint::palette, shader, square_viewport};

const STAGE: vk::ShaderStageFlags = vk::ShaderStageFlags::VERTEX;

pub fn draw(host: &mut Host) -> Result<()> {
    // Every device has room for at least 128 bytes.
    let layout = PipelineLayout::new(&[], &[(STAGE, 0..size_of::<Rectangle>() as u32)])?;
    let mut screen = Screen::new(&layout, shader!("rectangle.vert")?, shader!("color.frag")?);

    each_frame(host, |recording, image, moment| {
        let mut pass = screen.begin(recording, image)?;
        pass.set_viewport(square_viewport(image));
        // Each square is turned by `twist`, and shrunk until its corners touch the sides of the last.
        let twist = 0.11 + 0.06 * (0.7 * moment.seconds).sin();
        for step in 0..48 {
            let square = Rectangle {
                half_size: Vec2::splat(0.92 / (twist.cos() + twist.sin()).powi(step)),
                angle: twist * step as f32,
                fill: palette(0.65 - step as f32 / 36.0) * if step % 2 == 0 { 1.0 } else { 0.3 },
                ..Rectangle::default()
            };
            pass.push_constants(&layout, STAGE, 0, &square);
            pass.draw(6, 1, 0, 0);
        }
        Ok(())
    })
}
