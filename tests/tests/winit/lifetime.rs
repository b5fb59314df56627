//! The guard keeps the window alive.

use std::rc::Rc;

use lab::{Triangle, builder};
use vk_base::{ErrorKind, FramesInFlight};
use winit::dpi::PhysicalSize;
use winit::event_loop::EventLoop;
use winit::platform::x11::EventLoopBuilderExtX11;
use winit::window::Window;

#[test]
fn the_window_lives_exactly_as_long_as_the_guard() {
    crate::lab().chaos("late").run(|| {
        let event_loop = EventLoop::builder().with_any_thread(true).build().unwrap();
        #[expect(deprecated, reason = "the test needs a window, and no running loop")]
        let window = event_loop.create_window(Window::default_attributes().with_inner_size(PhysicalSize::new(96, 64)));
        let window = Rc::new(window.unwrap());
        let watcher = Rc::downgrade(&window);

        let guard = builder().start_with_window(window, [96, 64])?;
        let (mut triangle, mut frames) = (Triangle::default(), FramesInFlight::new(2, |_| Ok(()))?);
        assert_eq!(triangle.assert_draws(&mut frames).extent(), [96, 64]);
        triangle.present(&mut frames, 3)?;
        assert_eq!(watcher.strong_count(), 1);

        // With frames in flight, and with objects that outlive it.
        drop(guard);
        assert_eq!(watcher.strong_count(), 0);
        Ok(())
    });
}

#[test]
fn a_second_window_outlives_the_first_and_joins_no_headless_device() {
    crate::lab().chaos("late").run(|| {
        let event_loop = EventLoop::builder().with_any_thread(true).build().unwrap();
        #[expect(deprecated, reason = "the test needs windows, and no running loop")]
        let [first, second] = [96, 50].map(|width| {
            let attributes = Window::default_attributes().with_inner_size(PhysicalSize::new(width, 64));
            Rc::new(event_loop.create_window(attributes).unwrap())
        });
        let joined = builder().start_with_window_beside(&lab::headless(), second.clone(), [50, 64]);
        lab::refused(joined, ErrorKind::InvalidState, "either to windows or headless");

        let guard = builder().start_with_window(first.clone(), [96, 64])?;
        lab::refused(builder().start_headless_beside(&guard, [8, 8]), ErrorKind::InvalidState, "the other way");
        let beside = builder().start_with_window_beside(&guard, second.clone(), [50, 64])?;
        let mut triangle = Triangle::default();
        triangle.present(&mut FramesInFlight::new(2, |_| Ok(()))?, 3)?;
        drop(guard);
        assert_eq!([&first, &second].map(Rc::strong_count), [1, 2]);

        let pending = beside.surface().screenshot_next_present()?;
        triangle.present(&mut FramesInFlight::for_surface(beside.surface(), 2, |_| Ok(()))?, 3)?;
        assert_eq!(pending.get().unwrap().extent(), [50, 64]);
        lab::assert_triangle(&pending.get().unwrap().into());
        drop(beside);
        assert_eq!(Rc::strong_count(&second), 1);
        Ok(())
    });
}
