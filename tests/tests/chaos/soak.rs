//! Memory and live handles stay flat over many frames. `./dev soak` makes it 100,000.

use lab::{Lab, Triangle, builder};
use vk_base::*;
use vk_chaos::Control;

fn resident_kib() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    status.lines().find_map(|line| line.strip_prefix("RssAnon:")?.trim().strip_suffix(" kB")?.parse().ok()).unwrap()
}

/// The segments that a driver shares with the X server.
fn shared_segments() -> usize {
    std::fs::read_to_string("/proc/self/maps").unwrap().matches("/SYSV").count()
}

#[test]
fn memory_and_handles_stay_flat() {
    let frames: u32 = std::env::var("LAB_SOAK_FRAMES").map_or(3000, |count| count.parse().unwrap());
    // The layer keeps a history of its own, which would be what is measured.
    let scenarios = "split-families,random-images,image-count-changes=23,\
                     acquire-out-of-date=every-97,present-suboptimal=every-61,surface-lost=every-499";
    Lab::new().x11().chaos(scenarios).without_layer().run(|| {
        let mut window = Window::builder("lab", [32, 32]).graphics(builder().exclusive_swapchain(true)).open()?;
        let (chaos, mut triangle, mut in_flight) =
            (Control::attach().unwrap(), Triangle::default(), FramesInFlight::new(2, |_| Ok(()))?);
        let mut run = |count| {
            let mut most_handles = 0;
            for frame in 0..count {
                window.next_frame();
                triangle.present(&mut in_flight, 1).unwrap();
                if frame % 10 == 0 {
                    most_handles = most_handles.max(chaos.report().live_objects().values().sum::<u64>());
                }
            }
            (most_handles, resident_kib(), shared_segments())
        };
        let (early, late) = (run(frames / 3), run(frames - frames / 3));
        println!(
            "{frames} frames, {} swapchains: (handles, KiB, segments) {early:?} after a third, {late:?} at the end",
            chaos.report().created("Swapchain")
        );
        assert!(late.0 <= early.0 + 12 && late.1 <= early.1 + 2048 && late.2 <= early.2 + 12);
        Ok(())
    });
}
