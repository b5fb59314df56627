//! Several windows on one device, on real window systems and headless.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::time::Duration;

use lab::{Desktop, Driver, Lab, Triangle, View, builder, compositor_input, refused, wait_until};
use vk_base::glfw::WindowEvent;
use vk_base::*;

use crate::x11::EXTENT_RACE;

fn x11() -> Lab {
    Lab::new().x11().allow(EXTENT_RACE)
}

fn weston() -> Lab {
    Lab::new().desktop(|| Desktop::wayland(1))
}

fn run(program: &str, arguments: &str) {
    assert!(std::process::Command::new(program).args(arguments.split(' ')).status().unwrap().success());
}

#[test]
fn each_is_resized_and_closed_by_itself_the_first_included() {
    for lab in [x11(), weston()] {
        lab.run(|| {
            let [mut first, mut second] = View::pair(builder())?;
            let (base, destroyed) = (first.window.base().clone(), Arc::new(AtomicU32::new(0)));
            first.assert_draws([160, 120]);
            let (swapchain, presented, count) = (base.swapchain().unwrap(), base.presented_frames(), destroyed.clone());
            base.add_callback_destroy_swapchain(move |_| Ok(_ = count.fetch_add(1, Ordering::Relaxed)));
            second.assert_draws([96, 64]);
            second.window.set_size([70, 110])?;
            second.window.surface().set_present_mode(vk::PresentModeKHR::MAILBOX)?;
            second.assert_draws([70, 110]);
            assert_eq!(second.window.surface().swapchain().unwrap().present_mode(), vk::PresentModeKHR::MAILBOX);
            assert!(!swapchain.is_retired() && swapchain.present_mode() == vk::PresentModeKHR::FIFO);
            assert_eq!((base.presented_frames(), destroyed.load(Ordering::Relaxed)), (presented, 0));

            // It closes in the middle of a frame.
            let available = Semaphore::new()?;
            while first.window.swap_image(&available)?.is_none() {}
            drop(first);
            assert!(swapchain.is_retired() && base.swapchain().is_none() && destroyed.load(Ordering::Relaxed) == 1);
            refused(base.swap_image(&available), ErrorKind::NotRunning, "window has been closed");
            refused(base.recreate_swapchain(), ErrorKind::NotRunning, "window has been closed");
            refused(Window::open("again", [8, 8]), ErrorKind::AlreadyRunning, "open_beside");
            second.assert_draws([70, 110]);

            let mut third = View::of(Window::builder("third", [50, 40]).open_beside(&second.window)?)?;
            base.recreate_device()?;
            (second, third) = (View::of(second.window)?, View::of(third.window)?);
            second.assert_draws([70, 110]);
            third.assert_draws([50, 40]);
            let surface = third.window.surface().clone();
            drop(third);
            refused(surface.present_image(None), ErrorKind::NotRunning, "window has been closed");
            second.assert_draws([70, 110]);
            drop(second);
            refused(GraphicsBase::base(), ErrorKind::NotRunning, "not running");
            assert_eq!(destroyed.load(Ordering::Relaxed), 1);
            Ok(())
        });
    }
}

#[test]
fn a_minimised_window_stops_no_other_and_all_sleep_together() {
    x11().only(Driver::Lavapipe).run(|| {
        let mut views = View::pair(builder())?;
        let minimise = |views: &mut [View; 2], index: usize| {
            views[index].window.iconify();
            // The other window's poll tells it.
            wait_until("it is minimised", || {
                views[1 - index].window.poll_events();
                views[index].window.is_minimized()
            });
        };
        for (index, size) in [[160, 120], [96, 64]].into_iter().enumerate() {
            minimise(&mut views, index);
            assert!(views[index].window.next_frame() && !views[index].draw()?);
            assert!(views[index].window.events().contains(&WindowEvent::Iconify(true)));
            assert!(!views[1 - index].window.events().contains(&WindowEvent::Iconify(true)));
            while !views[1 - index].draw()? {}
            views[index].window.restore();
            views[index].assert_draws(size);
        }

        minimise(&mut views, 0);
        minimise(&mut views, 1);
        let is_asked = AtomicBool::new(false);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                std::thread::sleep(Duration::from_millis(200));
                is_asked.store(true, Ordering::Relaxed);
                run("wmctrl", "-c second");
            });
            assert!(views[0].window.next_frame() && is_asked.load(Ordering::Relaxed));
        });
        assert!(!views[1].window.next_frame());
        Ok(())
    });
}

#[test]
fn a_wait_ends_for_events_that_another_windows_poll_has_handled() {
    x11().only(Driver::Lavapipe).run(|| {
        let [mut first, mut second] = View::pair(builder())?;
        second.window.set_size([80, 80])?;
        wait_until("it is resized", || {
            first.window.poll_events();
            second.window.framebuffer_size() == [80, 80]
        });
        first.window.wait_events(None);
        second.window.wait_events(None);
        assert!(second.window.events().contains(&WindowEvent::FramebufferSize(80, 80)));
        Ok(())
    });
}

#[test]
fn a_hidden_wayland_window_skips_frames_in_place_of_waiting() {
    weston().chaos("present-blocks=60000").run(|| {
        let [mut first, mut second] = View::pair(builder())?;
        first.assert_draws([160, 120]);
        second.assert_draws([96, 64]);
        second.window.iconify();
        for is_drawn in [false, true, false] {
            wait_until("the hidden window skips frames, but not all", || {
                assert!(first.window.next_frame() && second.window.next_frame());
                first.draw().unwrap();
                second.draw().unwrap() && is_drawn || !second.draw().unwrap() && !is_drawn
            });
        }
        first.assert_draws([160, 120]);
        drop(second);
        first.assert_draws([160, 120]);
        Ok(())
    });
}

#[test]
fn a_wayland_window_that_another_polls_for_keeps_to_the_size_that_the_compositor_dictates() {
    weston().run(|| {
        let [mut first, View { mut window, mut frames, .. }] = View::pair(builder())?;
        first.assert_draws([160, 120]);
        let surface = window.surface().clone();
        let renderer = std::thread::spawn(move || Triangle::default().present(&mut frames, u32::MAX));
        let mut draw_until = |what, is_done: &dyn Fn() -> bool| {
            wait_until(what, || first.window.next_frame() && first.draw().is_ok() && is_done());
            let presented = surface.presented_frames();
            wait_until("it draws on", || first.window.next_frame() && surface.presented_frames() > presented + 2);
        };
        draw_until("it has the keyboard", &|| window.is_focused());
        for is_maximized in [true, false, true] {
            compositor_input("key super+shift+m");
            draw_until("it has changed", &|| window.is_maximized() == is_maximized);
            assert_eq!(surface.swapchain().unwrap().extent(), window.framebuffer_size());
        }
        window.make_fullscreen()?;
        draw_until("it fills the output", &|| window.framebuffer_size() == [600, 380]);
        drop(window);
        assert!(renderer.join().unwrap().is_err() && surface.is_closed() && !first.window.surface().is_closed());
        first.assert_draws([160, 120]);
        first.window.check_connection()
    });
}

#[test]
fn a_window_may_close_under_an_open_recording() {
    x11().run(|| {
        let [mut first, View { window, mut frames, .. }] = View::pair(builder())?;
        let (mut window, mut triangle) = (Some(window), Triangle::default());
        let mut frame = |recording: &mut Recording<'_>, image: &SwapchainImage, (): &mut ()| {
            triangle.draw(recording, image)?;
            window = None;
            Ok(())
        };
        let error = std::iter::repeat_with(|| frames.draw(&mut frame)).find_map(Result::err).unwrap();
        assert!(error.to_string().contains("closing of its window"), "{error}");
        first.assert_draws([160, 120]);
        let listed = || std::process::Command::new("wmctrl").arg("-l").output().unwrap().stdout;
        wait_until("it is off the screen", || !String::from_utf8_lossy(&listed()).contains("second"));
        Ok(())
    });
}

#[test]
fn headless_rings_share_a_device_and_values_follow_each() {
    Lab::new().run(|| {
        let first = lab::headless();
        refused(builder().start_headless_beside(&first, [0, 4]), ErrorKind::InvalidArgument, "0x4");
        refused(builder().start_headless_beside(&first, [1 << 20, 4]), ErrorKind::InvalidArgument, "the width");
        let unorm = builder().prefer_surface_format(vk::Format::B8G8R8A8_UNORM, vk::ColorSpaceKHR::SRGB_NONLINEAR);
        let second = unorm.start_headless_beside(&first, [40, 30])?;
        let (mut triangle, mut extents, mut made) = (Triangle::default(), PerSwapchain::new(), Vec::new());
        let mut draw = |guard: &BaseGuard| {
            let pending = guard.surface().screenshot_next_present()?;
            FramesInFlight::for_surface(guard.surface(), 1, |_| Ok(()))?.draw(|recording, image, ()| {
                let value = extents.get(image, |swapchain| Ok(Arc::new(swapchain.extent())))?;
                assert_eq!(**value, image.extent());
                made.push(Arc::downgrade(value));
                triangle.draw(recording, image)
            })?;
            lab::assert_triangle(&pending.get().unwrap().into());
            Result::<()>::Ok(())
        };
        [&first, &second, &first, &second].into_iter().try_for_each(&mut draw)?;
        assert_eq!(second.surface().surface_format().format, vk::Format::B8G8R8A8_UNORM);
        drop(first);
        draw(&second)?;
        assert!(made[0].ptr_eq(&made[2]) && made[1].ptr_eq(&made[4]));
        assert_eq!([made[0].strong_count(), made[1].strong_count()], [0, 1]);
        Ok(())
    });
    x11().only(Driver::Lavapipe).run(|| {
        let window = lab::window(builder());
        refused(Window::builder("second", [0, 4]).open_beside(&window), ErrorKind::InvalidArgument, "0x4");
        let storage = builder().require_image_usage(vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT);
        refused(
            Window::builder("second", [4, 4]).graphics(storage).open_beside(&window),
            ErrorKind::Unsupported,
            "usage",
        );
        View::of(window)?.assert_draws([160, 120]);
        Ok(())
    });
}

#[test]
fn a_wayland_window_has_its_own_keys_and_may_close_with_one_held() {
    weston().only(Driver::Lavapipe).run(|| {
        let mut first = View::of(lab::window(builder()))?;
        first.assert_draws([160, 120]);
        let mut second = View::of(Window::builder("second", [96, 64]).open_beside(&first.window)?)?;
        second.assert_draws([96, 64]);
        wait_until("the second has the keyboard", || first.window.next_frame() && second.window.is_focused());
        compositor_input("keydown q");
        wait_until("the key repeats in it alone", || {
            assert!(first.window.next_frame() && first.window.typed_text().is_empty());
            second.window.next_frame() && second.window.key_presses().any(|press| press.is_repeat)
        });
        second.window.set_clipboard_text("砖");
        drop(second);
        first.assert_draws([160, 120]);
        compositor_input("keyup q");
        assert_eq!(first.window.clipboard_text().as_deref(), Some("砖"));
        Ok(())
    });
}
