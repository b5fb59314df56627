//! The guard keeps the window alive.

use std::rc::Rc;

use lab::{Triangle, builder};
use vk_base::FramesInFlight;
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
