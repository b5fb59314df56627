//! A size that the program chooses, images without transfers, and newer names for present fences.

use lab::{Driver, Lab, Triangle, builder, program, refused};
use vk_base::*;
use vk_chaos::Control;

#[test]
fn an_undefined_extent_is_never_presented_at_a_stale_size() {
    for scenario in ["no-maintenance1", "late=20", "split-families"] {
        Lab::new().x11().chaos(&format!("undefined-extent,{scenario}")).run(|| {
            let (window, chaos) = (lab::window(builder().exclusive_swapchain(true)), Control::attach().unwrap());
            let (mut triangle, mut frames) = (Triangle::default(), FramesInFlight::new(2, |_| Ok(()))?);
            let resize = |size| {
                window.base().resize(size);
                chaos.set_window_size(size);
            };
            // More in a row than there may be retired swapchains.
            for step in 0..20 {
                resize([40 + step, 30]);
                triangle.present(&mut frames, 1)?;
            }
            assert_eq!(chaos.report().presents(), 20);
            for step in 0..3 {
                assert!(frames.draw(|recording, image, ()| {
                    resize([30, 40 + step]);
                    triangle.draw(recording, image)
                })?);
                assert!(window.base().current_image().is_none() && chaos.report().presents() == 20);
            }
            assert_eq!(triangle.assert_draws(&mut frames).extent(), [30, 42]);
            Ok(())
        });
    }
}

#[test]
fn a_program_that_ignores_a_resize_of_its_window_is_accused() {
    let lab = Lab::new().x11().only(Driver::Lavapipe).chaos("undefined-extent");
    let runs = lab.run_unchecked(|| {
        let (mut window, chaos) = (lab::window(builder()), Control::attach().unwrap());
        let (mut triangle, mut frames) = (Triangle::default(), FramesInFlight::new(2, |_| Ok(()))?);
        window.set_size([90, 70])?;
        lab::wait_until("the driver has noticed", || {
            triangle.present(&mut frames, 1).unwrap();
            !chaos.report().violations().is_empty()
        });
        Ok(())
    });
    for run in runs {
        assert!(run.status.success() && run.messages().is_empty(), "{}", run.output);
        assert!(run.report().violations()[0].ends_with("was presented at 160x120 to a window of 90x70"));
    }
}

#[test]
fn swapchain_images_can_do_without_transfers() {
    use vk::ImageUsageFlags as Usage;
    Lab::new().x11().chaos("none").run(|| {
        let chaos = Control::attach().unwrap();
        let without = || builder().swapchain_transfers(false);
        for (graphics, usage, is_clipped) in [
            (builder(), Usage::TRANSFER_SRC | Usage::TRANSFER_DST, false),
            (without().require_image_usage(Usage::TRANSFER_SRC), Usage::TRANSFER_SRC, false),
            (without(), Usage::empty(), true),
        ] {
            let window = lab::window(graphics);
            Triangle::default().present(&mut FramesInFlight::new(1, |_| Ok(()))?, 2)?;
            let made = chaos.report().last_swapchain().unwrap();
            assert_eq!((made.usage, made.is_clipped), (Usage::COLOR_ATTACHMENT | usage, is_clipped));
            if is_clipped {
                refused(window.base().screenshot_next_present(), ErrorKind::Unsupported, "swapchain_transfers");
            }
        }
        Ok(())
    });
}

#[test]
fn present_fences_are_used_under_their_khr_names() {
    for (scenario, has_fences) in [("khr-maintenance1", true), ("no-maintenance1", false)] {
        Lab::new().x11().only(Driver::SwiftShader).chaos(scenario).each(|bench| {
            let mut command = bench.command(program("triangle"));
            // A loader hides the instance extensions that are newer than itself.
            command.args(["--frames", "8", "--size", "32x32"]).env("VK_LOADER_DISABLE_INST_EXT_FILTER", "1");
            let run = bench.spawn(command).finish();
            run.assert_clean();
            // One fence serves the frames, and one the acquires.
            assert_eq!(run.report().created("Fence") > 2, has_fences, "{scenario}");
        });
    }
}
