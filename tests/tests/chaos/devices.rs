//! Choosing among devices.

use lab::{Lab, Triangle, assert_triangle, builder, refused};
use vk_base::*;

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
