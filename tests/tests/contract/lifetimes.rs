//! Any drop order, on any thread, with work in flight, during a panic, or never.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use lab::{Lab, Triangle, builder, refused};
use vk_base::*;
use vk_chaos::Control;

/// A window and its objects, with a frame in flight and another image acquired.
fn busy_program() -> Result<(Window, Vec<Box<dyn Any + Send>>)> {
    let window = Window::builder("lab", [32, 32]).graphics(builder().exclusive_swapchain(true)).open()?;
    let (base, mut triangle, mut frames) =
        (window.base().clone(), Triangle::default(), FramesInFlight::new(2, |_| Ok(()))?);
    triangle.present(&mut frames, 2)?;
    let (available, signalled) = (Semaphore::new()?, Semaphore::new()?);
    base.submit_graphics(&Submit::new().signal(&signalled))?;
    let image = base.swap_image(&available)?.unwrap();
    Ok((window, vec![Box::new(triangle), Box::new(frames), Box::new((base, image, available, signalled))]))
}

#[test]
fn every_drop_order_on_any_thread() {
    Lab::new().x11().chaos("late,split-families").run(|| {
        let chaos = Control::attach().unwrap();
        for mut order in 0..24 {
            let (window, objects) = busy_program()?;
            let (mut window, mut parts): (_, Vec<_>) =
                (Some(window), objects.into_iter().map(Some).chain([None]).collect());
            for left in (1..=4).rev() {
                match parts.remove(order % left) {
                    Some(object) => std::thread::spawn(move || drop(object)).join().unwrap(),
                    None => drop(window.take()),
                }
                order /= left;
            }
            assert!(chaos.report().live_objects().is_empty(), "{:?}", chaos.report().live_objects());
        }
        Ok(())
    });
}

#[test]
fn forgotten_objects_leak_and_nothing_worse() {
    Lab::new().x11().chaos("late").run(|| {
        let (window, objects) = busy_program()?;
        std::mem::forget(objects);
        drop(window);
        let report = Control::attach().unwrap().report();
        assert_eq!(report.live("Swapchain"), 0);
        std::mem::forget(busy_program()?);
        Ok(())
    });
}

#[test]
fn a_recording_that_outlives_its_window_fails_cleanly() {
    Lab::new().x11().chaos("none").run(|| {
        let window = lab::window(builder());
        let (image, mut triangle) = (window.base().swap_image(&Semaphore::new()?)?.unwrap(), Triangle::default());
        let mut commands = CommandPool::new(window.base().queue_family_graphics())?.allocate()?;
        let mut recording = commands.begin()?;
        triangle.draw(&mut recording, &image)?;
        drop(window);
        triangle.draw(&mut recording, &image)?;
        refused(recording.end(), ErrorKind::Retired, "shut down");
        drop((commands, triangle, image));
        assert!(Control::attach().unwrap().report().live_objects().is_empty());
        let _again = lab::window(builder());
        Triangle::default().assert_draws(&mut FramesInFlight::new(1, |_| Ok(()))?);
        Ok(())
    });
}

#[test]
fn a_panic_in_mid_frame_leaves_the_loop_usable_and_unwinds_cleanly() {
    Lab::new().x11().chaos("late,split-families").run(|| {
        let window = lab::window(builder().exclusive_swapchain(true));
        let (mut triangle, mut frames) = (Triangle::default(), FramesInFlight::new(2, |_| Ok(()))?);
        for _ in 0..5 {
            let frame =
                || frames.draw(|recording, image, ()| triangle.draw(recording, image).map(|()| panic!("on purpose")));
            assert!(catch_unwind(AssertUnwindSafe(frame)).is_err());
        }
        triangle.assert_draws(&mut frames);
        drop((window, triangle, frames));
        assert!(catch_unwind(|| busy_program().map(|_everything| panic!("on purpose"))).is_err());
        assert!(Control::attach().unwrap().report().live_objects().is_empty());
        Ok(())
    });
}

#[test]
fn exit_with_work_in_flight() {
    let exit = || {
        let _everything = busy_program()?;
        std::process::exit(42)
    };
    for run in [Lab::new().x11(), Lab::new().x11().chaos("late=50")].iter().flat_map(|lab| lab.run_unchecked(exit)) {
        assert_eq!(run.status.code(), Some(42), "{}", run.output);
        run.assert_valid();
    }
}
