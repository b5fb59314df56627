//! Choosing among devices.

use lab::{Driver, Lab, Triangle, assert_triangle, builder, refused};
use vk_base::*;
use vk_chaos::Control;

#[test]
fn the_best_usable_device_is_chosen_and_each_rejection_has_its_reason() {
    Lab::new().x11().chaos("several-devices").each(|bench| {
        let (picture, run) = bench.shoot("triangle", "--frames 3 --size 64x64");
        assert_triangle(&picture);
        let chosen = run.output.lines().find(|line| line.contains("] using device")).unwrap();
        assert!(chosen.contains("Chaos plain GPU"), "{chosen}");
        assert!(
            run.output.contains("it cannot present to this window") && run.output.contains("it has Vulkan 1.1"),
            "{}",
            run.output
        );
        assert_triangle(&bench.shoot("triangle", "--frames 3 --size 64x64 --device portab").0);
        bench.start("triangle", "--device 1").finish().assert_refused(&["Vulkan 1.1, and 1.2 is the minimum"]);
    });
    for (scenario, reason) in [("old-device", "1.2 is the minimum"), ("cannot-present", "cannot present")] {
        Lab::new()
            .x11()
            .chaos(scenario)
            .each(|bench| bench.start("triangle", "").finish().assert_refused(&["no device can do the job", reason]));
    }
}

#[test]
fn a_running_program_moves_to_another_device() {
    Lab::new().x11().chaos("several-devices").run(|| {
        let window = lab::window(builder());
        let (base, mut triangle) = (window.base(), Triangle::default());
        let mut frames = FramesInFlight::new(2, |_| Ok(()))?;
        refused(base.recreate_device_on("voodoo"), ErrorKind::NoDevice, "voodoo");
        triangle.assert_draws(&mut frames);
        base.recreate_device_on("portability")?;
        assert!(base.has_device_extension(ash::khr::portability_subset::NAME));
        triangle.assert_draws(&mut FramesInFlight::new(2, |_| Ok(()))?);
        Ok(())
    });
}

fn passes_over_the_bad_gpu(step: &str) -> Result<()> {
    let chaos = Control::attach().unwrap();
    chaos.set(&format!("bad-gpu={step}")).unwrap();
    let window = lab::window(builder());
    let base = window.base();
    for _ in 0..2 {
        assert_eq!(base.device_info().name(), "Chaos plain GPU", "{step}");
        let bad = base.devices().into_iter().find(|device| device.name() == "Chaos bad GPU").unwrap();
        assert!(bad.rejection().is_some_and(|reason| reason.contains("VK_ERROR_")), "{step}");
        Triangle::default().assert_draws(&mut FramesInFlight::new(1, |_| Ok(()))?);
        base.recreate_device()?;
    }
    drop(window);
    assert_eq!(lab::window(builder().device("plain")).base().device_info().name(), "Chaos plain GPU");
    assert!(chaos.report().live_objects().is_empty(), "{step}: {:?}", chaos.report().live_objects());
    Ok(())
}

#[test]
fn a_gpu_that_fails_at_any_step_of_the_start_is_passed_over_with_its_reason() {
    Lab::new().x11().chaos("none").run(|| {
        ["support", "device", "capabilities", "formats", "modes", "swapchain"]
            .into_iter()
            .try_for_each(passes_over_the_bad_gpu)?;
        let chaos = Control::attach().unwrap();
        chaos.set("bad-gpu=memory").unwrap();
        assert_eq!(lab::headless().base().device_info().name(), "Chaos plain GPU");
        chaos.set("bad-gpu=device").unwrap();
        refused(builder().device("bad").start_headless([8, 8]), ErrorKind::Driver, "INITIALIZATION_FAILED");
        Ok(())
    });
    Lab::new().x11().chaos("bad-gpu=extensions").each(|bench| {
        let mut command = bench.command(lab::program("triangle"));
        // Debian 12's loader crashes on this failure while it sorts the devices.
        command.args(["--frames", "2", "--size", "32x32"]).env("VK_LOADER_DISABLE_SELECT", "1");
        let run = bench.spawn(command).finish();
        run.assert_clean();
        assert!(run.output.contains("Chaos bad GPU: listing its extensions") && run.report().presents() == 2);
    });
}

#[test]
fn the_best_gpu_outlasts_one_failed_swapchain_and_announces_the_one_that_proved_it() {
    // This one fails at nothing that a window needs.
    Lab::new().x11().only(Driver::Lavapipe).chaos("bad-gpu=memory,swapchain-fails=1").run(|| {
        let (window, chaos) = (lab::window(builder()), Control::attach().unwrap());
        let (base, (sender, heard)) = (window.base(), std::sync::mpsc::channel());
        assert_eq!((base.device_info().name(), base.swapchain().is_some()), ("Chaos bad GPU", true));
        let note = |word| {
            let sender = sender.clone();
            move |base: &GraphicsBase| {
                sender.send((word, base.swapchain().is_some())).unwrap();
                Ok(())
            }
        };
        base.add_callback_create_device(note("device"));
        base.add_callback_create_swapchain(note("swapchain"));
        base.recreate_device()?;
        Triangle::default().present(&mut FramesInFlight::new(1, |_| Ok(()))?, 2)?;
        assert_eq!(Vec::from_iter(heard.try_iter()), [("device", false), ("swapchain", true)]);
        assert_eq!(chaos.report().created("Swapchain"), 2);
        Ok(())
    });
}

#[test]
fn a_gpu_gets_time_to_reset_before_another_takes_over() {
    Lab::new().x11().chaos("device-lost=12,slow-reset=700").each(|bench| {
        let (picture, run) = bench.shoot("triangle", "--frames 24 --size 64x64");
        assert_triangle(&picture);
        assert!(run.report().fired("slow-reset") > 0);
    });
    Lab::new().only(Driver::Lavapipe).chaos("several-devices").run(|| {
        let (guard, chaos) = (lab::headless(), Control::attach().unwrap());
        let first = guard.base().device_info().index();
        for (scenario, returns) in [("slow-reset=300", true), ("slow-reset=600000", false)] {
            chaos.set(scenario).unwrap();
            chaos.lose_device();
            refused(guard.base().submit_graphics(&Submit::new()), ErrorKind::DeviceLost, "recreate_device");
            guard.base().recreate_device()?;
            assert_eq!(guard.base().device_info().index() == first, returns);
        }
        Ok(())
    });
}
