//! What `vk-egui` draws, headless.

use lab::{Driver, Lab, Picture, builder};
use vk_base::vk::{ColorSpaceKHR as Space, Format, SampleCountFlags as Samples};
use vk_base::*;
use vk_chaos::Control;
use vk_egui::egui::{self, Color32, ColorImage, Rect, TextureId, TextureOptions, Ui, pos2, vec2};
use vk_egui::{Encoding, Gui, GuiPipeline, UserTexture};
use vk_plus::image_file::{ColorEncoding, Pixels};
use vk_plus::{ColorAttachment, DepthStencilAttachment, Texture, Uploader, formats, render_passes};

const SIZE: [u32; 2] = [96, 64];
const ORANGE: Color32 = Color32::from_rgb(230, 120, 30);

struct Screen {
    gui: Gui,
    frames: FramesInFlight,
    guard: BaseGuard,
}

impl Screen {
    fn start() -> Result<Self> {
        let guard = builder().require_feature(Feature::DynamicRendering).start_headless(SIZE)?;
        Ok(Self { gui: Gui::new(), frames: FramesInFlight::new(3, |_| Ok(()))?, guard })
    }

    fn shoot_with(&mut self, draw: impl FnOnce(&mut Gui, &mut Recording, &SwapchainImage) -> Result<()>) -> Picture {
        let pending = self.guard.base().screenshot_next_present().unwrap();
        self.frames.draw(|recording, image, ()| draw(&mut self.gui, recording, image)).unwrap();
        Picture::from(pending.get().unwrap())
    }

    fn shoot(&mut self, add_contents: impl FnMut(&mut Ui)) -> Picture {
        self.gui.run_headless(SIZE, add_contents);
        self.shoot_with(over_black)
    }
}

fn over_black(gui: &mut Gui, recording: &mut Recording, image: &SwapchainImage) -> Result<()> {
    recording.transition(image.image(), Access::TRANSFER_WRITE);
    recording.clear_image(image.image(), Clear::BLACK);
    gui.draw(recording, image)
}

/// The square of 16 points with this index along the top.
fn cell(index: u8) -> Rect {
    Rect::from_min_size(pos2(16.0 * f32::from(index), 0.0), vec2(16.0, 16.0))
}

fn show(ui: &Ui, index: u8, texture: TextureId) {
    ui.painter().image(texture, cell(index), Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)), Color32::WHITE);
}

/// Solid, translucent and clipped colours, and text, on a panel.
fn sample(ui: &mut Ui) {
    let painter = ui.painter();
    painter.rect_filled(ui.max_rect(), 0.0, ui.visuals().panel_fill);
    painter.rect_filled(cell(0), 0.0, ORANGE);
    for (index, color) in (1..).zip([ORANGE, Color32::WHITE, Color32::BLACK, Color32::BLUE]) {
        painter.rect_filled(cell(index), 0.0, color.gamma_multiply(0.5));
    }
    painter.with_clip_rect(cell(5).shrink(4.0)).rect_filled(cell(5), 0.0, Color32::GREEN);
    ui.add_space(24.0);
    ui.label("Quartz glyphs");
}

#[track_caller]
fn assert_alike(found: &Picture, expected: &Picture, tolerance: u8) {
    for (x, y, pixel) in expected.0.enumerate_pixels() {
        found.assert_pixel(x, y, [pixel[0], pixel[1], pixel[2]], tolerance);
    }
}

#[test]
fn the_ui_has_the_same_colours_on_every_surface() {
    Lab::all_drivers().run(|| {
        let mut screen = Screen::start()?;
        for (theme, panel) in [(egui::Theme::Dark, 27), (egui::Theme::Light, 248)] {
            screen.gui.context().set_theme(theme);
            screen.guard.base().set_surface_format(Format::B8G8R8A8_UNORM, Space::SRGB_NONLINEAR)?;
            let codes = screen.shoot(sample);
            codes.assert_pixel(8, 8, [230, 120, 30], 0);
            codes.assert_pixel(24, 8, [115, 60, 15].map(|half| half + panel / 2), 1);
            codes.assert_pixel(84, 4, [0, 255, 0], 0);
            codes.assert_pixel(83, 4, [panel; 3], 0);
            let ink = codes.0.enumerate_pixels().filter(|(_, y, pixel)| *y > 20 && pixel[0].abs_diff(panel) > 60);
            assert!((60..600).contains(&ink.count()));
            for (format, space) in [
                (Format::B8G8R8A8_SRGB, Space::SRGB_NONLINEAR),
                (Format::R16G16B16A16_SFLOAT, Space::EXTENDED_SRGB_LINEAR_EXT),
            ] {
                screen.guard.base().set_surface_format(format, space)?;
                let mut light = screen.shoot(sample);
                // A shadow is fitted to what is bright.
                light.assert_pixel(56, 8, [panel / 2; 3], 7);
                image::imageops::replace(&mut light.0, &*image::imageops::crop_imm(&codes.0, 48, 0, 16, 16), 48, 0);
                assert_alike(&light, &codes, 3);
            }
        }
        Ok(())
    });
}

#[test]
fn the_ui_is_painted_in_multisampled_passes_of_both_kinds() {
    // With several samples, lavapipe 22 puts a scissor half a pixel out.
    Lab::new().only(Driver::SwiftShader).run(|| {
        let mut screen = Screen::start()?;
        let expected = screen.shoot(sample);
        let (format, depth_format, four) =
            (screen.guard.base().surface_format().format, formats::depth()?, Samples::TYPE_4);
        let color = ColorAttachment::multisampled(format, SIZE, Default::default(), four)?;
        let depth = DepthStencilAttachment::multisampled(depth_format, SIZE, Default::default(), four)?;
        let in_render_pass = screen.shoot_with(|gui, recording, image| {
            let render_pass = render_passes::multisampled(format, depth_format, four)?;
            let framebuffer = Framebuffer::new(&render_pass, &[image.view(), &color, &depth])?;
            let mut pass = recording.begin_render_pass(&framebuffer, &[Clear::BLACK, Clear::FAR]);
            gui.paint(&mut pass, &GuiPipeline::for_swapchain(&render_pass, image.swapchain())?, SIZE)
        });
        let in_rendering = screen.shoot_with(|gui, recording, image| {
            let pipeline = GuiPipeline::for_swapchain(PassTarget::dynamic(&[format], None, four), image.swapchain())?;
            recording.transition(color.image(), Access::COLOR_ATTACHMENT);
            recording.transition(image.image(), Access::COLOR_ATTACHMENT);
            let colors = [RenderingAttachment::clear(&color, Clear::BLACK).resolve(image.view())];
            gui.paint(&mut recording.begin_rendering(Rendering::new(&colors)), &pipeline, SIZE)?;
            recording.transition(image.image(), Access::PRESENT);
            Ok(())
        });
        assert_alike(&in_render_pass, &expected, 2);
        assert_alike(&in_rendering, &expected, 2);
        Ok(())
    });
}

#[test]
fn the_ui_is_painted_in_a_secondary_command_buffer() {
    Lab::new().run(|| {
        let mut screen = Screen::start()?;
        screen.gui.run_headless(SIZE, sample);
        let mut secondary = CommandPool::new(screen.guard.base().queue_family_graphics())?.allocate_secondary()?;
        let picture = screen.shoot_with(|gui, recording, image| {
            let render_pass = RenderPass::for_screen(image.format())?;
            let mut inside = secondary.begin_in_pass(CommandUsage::Reusable, &render_pass, SIZE)?;
            gui.paint(&mut inside, &GuiPipeline::for_swapchain(&render_pass, image.swapchain())?, SIZE)?;
            inside.end()?;
            let framebuffer = Framebuffer::new(&render_pass, &[image.view()])?;
            let begin = PassBegin::new(&framebuffer, &[Clear::BLACK]).secondary();
            recording.begin_render_pass_with(begin).execute_commands(&[&secondary]);
            Ok(())
        });
        picture.assert_pixel(8, 8, [230, 120, 30], 1);
        assert_alike(&picture, &screen.shoot_with(over_black), 0);
        Ok(())
    });
}

#[test]
fn two_frames_of_one_recording_keep_their_own_triangles_and_hdr10_has_its_white() {
    Lab::new().run(|| {
        let (_screen, mut gui, format) = (Screen::start()?, Gui::new(), Format::R8G8B8A8_UNORM);
        let target = ColorAttachment::new(format, [48, 16], vk::ImageUsageFlags::TRANSFER_SRC)?;
        vk_plus::execute_graphics(|recording| {
            recording.transition(target.image(), Access::COLOR_ATTACHMENT);
            let mut pass =
                recording.begin_rendering(Rendering::new(&[RenderingAttachment::clear(&target, Clear::BLACK)]));
            for (index, encoding) in [(0, Encoding::Srgb), (1, Encoding::Hdr10)] {
                gui.run_headless([48, 16], |ui| {
                    ui.painter().rect_filled(cell(index), 0.0, Color32::WHITE);
                    ui.painter().add(egui::Shape::Clear(cell(2)));
                });
                let pipeline = GuiPipeline::new(PassTarget::dynamic(&[format], None, Samples::TYPE_1), encoding)?;
                gui.paint(&mut pass, &pipeline, [48, 16])?;
            }
            Ok(())
        })?;
        let texels = vk_plus::read_image::<[u8; 4]>(target.image(), 0, Access::COLOR_ATTACHMENT.layout())?;
        // 203 nits are 58% on the PQ curve.
        assert_eq!([8, 24, 40].map(|x| texels[8 * 48 + x]), [[255; 4], [148, 148, 148, 255], [0; 4]]);
        Ok(())
    });
}

#[test]
fn a_scale_enlarges_the_ui_and_a_turned_display_turns_it() {
    Lab::new().only(Driver::Lavapipe).run(|| {
        let mut screen = Screen::start()?;
        screen.gui.run_with_input(screen.gui.blank_input(SIZE, 2.0), sample);
        assert_eq!(screen.gui.context().content_rect().size(), vec2(48.0, 32.0));
        let picture = screen.shoot_with(over_black);
        picture.assert_pixel(30, 30, [230, 120, 30], 1);
        picture.assert_pixel(30, 33, [27; 3], 1);
        Ok(())
    });
    Lab::new().only(Driver::Lavapipe).x11().chaos("rotated-only").run(|| {
        let (window, mut gui) = (lab::window(builder()), Gui::new());
        let pending = window.base().screenshot_next_present()?;
        gui.run_headless([120, 160], sample);
        FramesInFlight::new(1, |_| Ok(()))?.draw(|recording, image, ()| over_black(&mut gui, recording, image))?;
        let picture = Picture::from(pending.get().unwrap());
        // A screenshot is turned back.
        picture.assert_pixel(8, 8, [230, 120, 30], 1);
        picture.assert_pixel(84, 4, [0, 255, 0], 1);
        picture.assert_pixel(84, 3, [27; 3], 1);
        Ok(())
    });
}

#[test]
fn textures_change_in_part_while_frames_are_in_flight() {
    Lab::new().chaos("spoil,non-coherent-memory").run(|| {
        let (mut screen, chaos) = (Screen::start()?, Control::attach().unwrap());
        let (context, red) = (screen.gui.context().clone(), ColorImage::filled([4, 4], Color32::RED));
        let mut texture = context.load_texture("patched", red.clone(), TextureOptions::NEAREST);
        let id = texture.id();
        let mut patch =
            |place, color| texture.set_partial(place, ColorImage::filled([1, 1], color), TextureOptions::NEAREST);
        screen.shoot(|ui| show(ui, 0, id));
        let images = chaos.report().created("Image");

        chaos.hold();
        for x in 0..2 {
            patch([x, 0], Color32::GREEN);
            screen.gui.run_headless(SIZE, |ui| show(ui, 0, id));
            screen.frames.draw(|recording, image, ()| over_black(&mut screen.gui, recording, image))?;
        }
        assert!(chaos.report().peak_submits_in_flight() >= 4);
        chaos.release();
        // One frame is never drawn, and the recording of the next is abandoned.
        patch([3, 1], Color32::BLUE);
        screen.gui.run_headless(SIZE, |_| {});
        patch([1, 3], Color32::WHITE);
        screen.gui.run_headless(SIZE, |_| {});
        let abandoned = screen.frames.draw(|recording, image, ()| {
            over_black(&mut screen.gui, recording, image).and(Err(vk::Result::ERROR_UNKNOWN.into()))
        });
        assert_eq!(abandoned.unwrap_err().code(), Some(vk::Result::ERROR_UNKNOWN));
        let picture = screen.shoot(|ui| show(ui, 0, id));
        for ([x, y], color) in [
            ([0, 0], [0, 255, 0]),
            ([1, 0], [0, 255, 0]),
            ([3, 1], [0, 0, 255]),
            ([1, 3], [255; 3]),
            ([2, 2], [255, 0, 0]),
        ] {
            picture.assert_pixel(4 * x + 2, 4 * y + 2, color, 1);
        }
        assert_eq!(chaos.report().created("Image"), images);

        // Stripes that only a smaller level shows as grey, and a texture with no texels.
        let stripes =
            ColorImage::from_gray_iter([64, 64], (0..64 * 64).map(|index| if index % 4 == 0 { 255 } else { 0 }));
        texture.set(stripes, TextureOptions::LINEAR.with_mipmap_mode(Some(egui::TextureFilter::Linear)));
        let empty = context.load_texture("empty", ColorImage::filled([0, 3], Color32::RED), Default::default());
        screen.shoot(|ui| _ = [show(ui, 0, id), show(ui, 1, empty.id())]).assert_pixel(8, 8, [64; 3], 2);

        drop(texture);
        let before = chaos.report();
        for _ in 0..12 {
            screen.gui.run_headless(SIZE, sample);
            screen.frames.draw(|recording, image, ()| over_black(&mut screen.gui, recording, image))?;
        }
        screen.shoot(sample);
        let after = chaos.report();
        assert!(after.live("Image") < before.live("Image") && after.live("Buffer") <= before.live("Buffer") + 3);
        assert_eq!(after.calls("vkAllocateMemory"), before.calls("vkAllocateMemory"));
        Ok(())
    });
}

fn texture(encoding: ColorEncoding, texel: [u8; 4]) -> Result<Texture> {
    Texture::builder().encoding(encoding).build(&mut Uploader::with_capacity(0)?, &Pixels::from_rgba8([1, 1], texel)?)
}

#[test]
fn a_programs_own_textures_keep_their_colours() {
    Lab::new().run(|| {
        let mut screen = Screen::start()?;
        screen.guard.base().set_surface_format(Format::B8G8R8A8_UNORM, Space::SRGB_NONLINEAR)?;
        let (srgb, unorm) =
            (texture(ColorEncoding::Srgb, [200, 100, 0, 128])?, texture(ColorEncoding::Linear, [128, 55, 0, 128])?);
        let cases = [
            (UserTexture::new(&srgb), [100, 50, 0]),
            (UserTexture::new(&srgb).opaque().sampler(&Sampler::builder().nearest().build()?), [200, 100, 0]),
            (UserTexture::new(&unorm).opaque(), [188, 128, 0]),
            (UserTexture::new(&unorm).premultiplied(), [128, 88, 0]),
            (UserTexture::new(&unorm).srgb_encoded(), [64, 28, 0]),
            (UserTexture::new(&unorm).srgb_encoded().premultiplied(), [128, 55, 0]),
        ];
        let ids = cases.clone().map(|(texture, _)| screen.gui.add_texture(texture).unwrap());
        let show_all = |ui: &mut Ui| (0..).zip(ids).for_each(|(index, id)| show(ui, index, id));
        let picture = screen.shoot(show_all);
        (0..).zip(&cases).for_each(|(index, (_, color))| picture.assert_pixel(16 * index + 8, 8, *color, 1));

        screen.gui.replace_texture(ids[0], cases[2].0.clone())?;
        assert!(screen.gui.remove_texture(ids[1]) && !screen.gui.remove_texture(ids[1]));
        let picture = screen.shoot(show_all);
        picture.assert_pixel(8, 8, cases[2].1, 1);
        picture.assert_pixel(24, 8, [0; 3], 0);
        for id in [TextureId::User(6), TextureId::default()] {
            lab::refused(
                screen.gui.replace_texture(id, cases[0].0.clone()),
                ErrorKind::InvalidArgument,
                "did not come",
            );
        }
        let unsampled = ColorAttachment::new(Format::R8G8B8A8_UNORM, SIZE, Default::default())?;
        lab::refused(screen.gui.add_texture(UserTexture::new(&unsampled)), ErrorKind::InvalidArgument, "SAMPLED");
        Ok(())
    });
}

#[test]
fn the_ui_comes_back_on_a_new_device_with_its_fonts() {
    Lab::new().chaos("spoil").run(|| {
        let (mut screen, chaos) = (Screen::start()?, Control::attach().unwrap());
        let own = || texture(ColorEncoding::Srgb, [9, 99, 199, 255]).map(|texture| UserTexture::new(&texture));
        let id = screen.gui.add_texture(own()?)?;
        let mut contents = |ui: &mut Ui| {
            sample(ui);
            show(ui, 0, id);
        };
        // So that the glyphs come in two parts.
        screen.shoot(|ui| _ = ui.label("Quartz"));
        let before = screen.shoot(&mut contents);
        chaos.lose_device();
        let lost = screen.frames.draw(|recording, image, ()| over_black(&mut screen.gui, recording, image));
        assert_eq!(lost.unwrap_err().kind(), ErrorKind::DeviceLost);
        screen.guard.base().recreate_device()?;
        screen.frames = FramesInFlight::new(2, |_| Ok(()))?;
        screen.shoot_with(over_black).assert_pixel(8, 8, [230, 120, 30], 1);
        screen.gui.replace_texture(id, own()?)?;
        assert_alike(&screen.shoot(&mut contents), &before, 0);
        Ok(())
    });
}

#[test]
fn the_ui_is_whole_after_memory_runs_out_at_any_call() {
    // The layer takes a submit that failed for a real one.
    Lab::new().only(Driver::Lavapipe).chaos("spoil").without_layer().run(|| {
        let (mut screen, chaos) = (Screen::start()?, Control::attach().unwrap());
        let swatch = |screen: &mut Screen| {
            screen.gui = Gui::new();
            screen.gui.context().set_fonts(egui::FontDefinitions::empty());
            let mut input = screen.gui.blank_input(SIZE, 1.0);
            input.max_texture_side = Some(1024);
            screen.gui.run_with_input(input, |ui| _ = ui.painter().rect_filled(cell(0), 0.0, ORANGE));
        };
        for call in 1.. {
            swatch(&mut screen);
            chaos.fail_nth(call);
            let outcome = screen.frames.draw(|recording, image, ()| over_black(&mut screen.gui, recording, image));
            if !chaos.failure_fired() {
                assert!(call > 10 && outcome?);
                break;
            }
            assert!(outcome.err().is_none_or(|error| error.kind() == ErrorKind::OutOfMemory));
            screen.shoot_with(over_black).assert_pixel(8, 8, [230, 120, 30], 1);
        }
        Ok(())
    });
}

#[test]
fn the_ui_is_valid_on_a_real_gpus_driver() {
    Lab::new().only(Driver::Radv("navi21")).chaos("no-execution").run(|| {
        let mut screen = Screen::start()?;
        for word in ["one", "two", "three", "four"] {
            screen.gui.run_headless(SIZE, |ui| _ = ui.label(word));
            assert!(screen.frames.draw(|recording, image, ()| over_black(&mut screen.gui, recording, image))?);
        }
        Ok(())
    });
}
