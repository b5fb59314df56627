//! The Nth creation, allocation or submit runs out of memory, for every N.

use lab::{Lab, Triangle, builder};
use vk_base::*;
use vk_chaos::Control;

/// Makes a call until it succeeds. Only a lack of memory may fail it, and only once.
#[track_caller]
fn retry<T>(mut call: impl FnMut() -> Result<T>) -> T {
    call().unwrap_or_else(|error| {
        assert_eq!(error.kind(), ErrorKind::OutOfMemory, "{error}");
        call().unwrap()
    })
}

/// A whole program that repeats whichever call fails, with the same objects.
fn program(start: impl Fn() -> Result<Box<dyn std::any::Any>>) {
    let _running = retry(&start);
    let (base, mut triangle) = (GraphicsBase::base().unwrap(), Triangle::default());
    let (fence, available, over) = (retry(Fence::new), retry(Semaphore::new), retry(Semaphore::new));
    let mut commands = retry(|| CommandPool::new(base.queue_family_graphics())?.allocate());
    for frame in 0..3 {
        let image = retry(|| base.swap_image(&available)).unwrap();
        retry(|| triangle.record(&mut commands, &image));
        retry(|| {
            let outcome = base.submit_command_buffer_graphics(&commands, Some(&available), Some(&over), Some(&fence));
            let is_untouched =
                available.is_signaled() && !over.is_signaled() && fence.status()? == FenceStatus::Unsignaled;
            assert_eq!(is_untouched, outcome.is_err());
            outcome
        });
        if frame == 2 {
            lab::assert_triangle(&(&retry(|| base.present_image_with_screenshot(Some(&over)))).into());
        } else {
            retry(|| base.present_image(Some(&over)).inspect_err(|_| assert!(over.is_signaled())));
        }
        fence.wait_and_reset().unwrap();
        if frame == 0 {
            retry(|| base.recreate_swapchain());
        }
    }
    let mut frames = retry(|| FramesInFlight::new(2, |_| Ok(())));
    (0..3).for_each(|_| retry(|| triangle.present(&mut frames, 1)));
}

fn sweep(scenario: &str, start: impl Fn() -> Result<Box<dyn std::any::Any>>) -> Result<()> {
    let chaos = Control::attach().unwrap();
    for n in 1.. {
        chaos.set(&format!("{scenario}={n}")).unwrap();
        program(&start);
        assert!(chaos.report().live_objects().is_empty(), "failure {n} leaks {:?}", chaos.report().live_objects());
        if chaos.report().fired(scenario) == 0 {
            assert!(n > 3, "{scenario} struck only {} times", n - 1);
            break;
        }
    }
    Ok(())
}

fn window() -> Result<Box<dyn std::any::Any>> {
    Ok(Box::new(Window::builder("lab", [32, 32]).graphics(builder().exclusive_swapchain(true)).open()?))
}

#[test]
fn creations_and_allocations() {
    Lab::new().x11().chaos("split-families").run(|| sweep("creation-out-of-memory", window));
    Lab::new()
        .chaos("none")
        .run(|| sweep("creation-out-of-memory", || Ok(Box::new(builder().start_headless([32, 32])?))));
}

#[test]
fn submits_and_presents() {
    // The layer takes a submit or present that failed for one that ran, and then accuses the correct retry.
    for scenario in ["submit-out-of-memory", "present-out-of-memory"] {
        Lab::new().x11().chaos("split-families,late=1").without_layer().run(|| sweep(scenario, window));
    }
}
