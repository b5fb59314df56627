//! The HDR10 encoding of `color-space`, drawn offscreen, since neither driver has such a surface.

use lab::Lab;
use vk_base::{
    Access, Attachment, Clear, Dependency, Framebuffer, Pipeline, PipelineLayout, RenderPass, Result, ShaderModule,
    Subpass, include_spirv, vk,
};
use vk_plus::ColorAttachment;

use crate::values::{HEIGHT, WIDTH, color_space_step};

const FORMAT: vk::Format = vk::Format::A2B10G10R10_UNORM_PACK32;

/// The light that a 10-bit code stands for, by SMPTE ST 2084: the inverse of what the shader computes.
fn nits(code: u32) -> f64 {
    let power = (f64::from(code) / 1023.0).powf(32.0 / 2523.0);
    10_000.0 * ((power - 107.0 / 128.0).max(0.0) / (2413.0 / 128.0 - 2392.0 / 128.0 * power)).powf(8192.0 / 1305.0)
}

fn draw() -> Result<Vec<u32>> {
    let (drawn, read) = (Access::COLOR_ATTACHMENT, Access::TRANSFER_READ);
    let render_pass = RenderPass::builder()
        .attachment(Attachment::new(FORMAT, read.layout()))
        .subpass(Subpass::new().color(0))
        .dependency(Dependency::new(0, vk::SUBPASS_EXTERNAL, drawn, read))
        .build()?;
    let fragment = ShaderModule::new(&include_spirv!("../../../shaders/chapters/color_space.frag.spv"))?;
    let pipeline = Pipeline::graphics(&PipelineLayout::empty()?, &render_pass)
        .shader(ShaderModule::new(&include_spirv!("../../../shaders/chapters/fullscreen.vert.spv"))?)
        .shader(fragment.stage().constant(1, true))
        .build()?;
    let target = ColorAttachment::new(FORMAT, [WIDTH as u32, HEIGHT as u32], vk::ImageUsageFlags::TRANSFER_SRC)?;
    let framebuffer = Framebuffer::new(&render_pass, &[&target])?;
    vk_plus::execute_graphics(|recording| {
        let mut pass = recording.begin_render_pass(&framebuffer, &[Clear::BLACK]);
        pass.bind_pipeline(&pipeline);
        pass.draw(3, 1, 0, 0);
        Ok(())
    })?;
    vk_plus::read_image(target.image(), 0, read.layout())
}

#[test]
fn white_is_80_nits_and_colours_keep_their_luminance_in_bt2020() {
    Lab::new().run(|| {
        let _guard = lab::headless();
        let texels = draw()?;
        let light = |row, step| {
            let [x, y] = color_space_step(row, step).map(|place| place as usize);
            [0, 10, 20].map(|shift| nits(texels[y * WIDTH as usize + x] >> shift & 1023))
        };
        // One code is about 1% of light.
        let assert_near = |found: f64, expected: f64| {
            assert!((found - expected).abs() <= 0.015 * expected + 0.001, "{found} nits should be {expected}");
        };
        for step in (0..=10).map(f64::from) {
            light(0.0, step).into_iter().for_each(|grey| assert_near(grey, 8.0 * step));

            // Each standard has its own weights for luminance, so a wrong matrix changes it.
            let ([red, green, blue], gain) = (light(4.0, step), 80.0 * f64::exp2(0.8 * step - 4.0));
            assert_near(0.2627 * red + 0.6780 * green + 0.0593 * blue, gain * (0.2126 + 0.7152 * 0.42 + 0.0722 * 0.12));
            // In the wider gamut the same orange lies further from the edge.
            assert!(red < gain && blue > 0.12 * gain && red > green && green > blue, "{red}, {green}, {blue}");
        }
        Ok(())
    });
}
