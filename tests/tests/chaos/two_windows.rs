//! Two windows on a driver that misbehaves.

use lab::{Driver, Lab, Triangle, View, assert_triangle, builder, refused};
use vk::PipelineStageFlags as Stage;
use vk_base::*;
use vk_chaos::Control;

fn acquire(window: &Window, available: &Semaphore) -> Result<SwapchainImage> {
    loop {
        if let Some(image) = window.swap_image(available)? {
            return Ok(image);
        }
    }
}

/// Draws to both windows in each submit, and checks the last two pictures.
fn draw_together(windows: [&Window; 2], count: u32) -> Result<()> {
    let mut frames = FramesInFlight::new(2, |_| Ok([Semaphore::new()?, Semaphore::new()?]))?;
    let mut triangle = Triangle::default();
    for index in 1..=count {
        let Frame { fence, image_is_available, rendering_is_over, commands, data: [available, over], .. } =
            frames.next_frame()?;
        let images = [acquire(windows[0], image_is_available)?, acquire(windows[1], available)?];
        let mut recording = commands.begin()?;
        images.iter().try_for_each(|image| triangle.draw(&mut recording, image))?;
        recording.end()?;
        let stage = Stage::COLOR_ATTACHMENT_OUTPUT;
        let submit = Submit::new().wait(image_is_available, stage).wait(available, stage).commands(commands);
        windows[0].base().submit_graphics(&submit.signal(rendering_is_over).signal(over).fence(fence))?;
        for (window, over) in windows.into_iter().zip([rendering_is_over, over]) {
            if index < count {
                window.present_image(Some(over))?;
            } else {
                assert_triangle(&(&window.surface().present_image_with_screenshot(Some(over))?).into());
            }
        }
    }
    Ok(())
}

/// Draws to the windows in turn, then together, and then to one with the other gone.
fn exercise(graphics: GraphicsBaseBuilder, last: usize) -> Result<()> {
    let mut views = Vec::from(View::pair(graphics)?);
    for _ in 0..8 {
        views.iter_mut().try_for_each(|view| view.draw().map(drop))?;
    }
    draw_together([&views[0].window, &views[1].window], 6)?;
    views.remove(1 - last);
    views[0].assert_draws([[160, 120], [96, 64]][last]);
    let report = Control::attach().unwrap().report();
    assert_eq!(report.live("Surface"), 1);
    Ok(())
}

#[test]
fn faults_strike_either_window_and_both_draw_on() {
    let scenarios = [
        "split-families,random-images,late=1,acquire-out-of-date=bursts,present-suboptimal=bursts",
        "alternate-images,no-maintenance1,late=1,surface-lost=every-9,surface-lost-at-present=12,swapchain-fails=4",
        "bare-present-family,acquire-timeout=every-5,present-out-of-date=every-7,missing-present-fences",
        "image-count-changes=5,format-changes=7,undefined-extent,spoil",
    ];
    for (index, scenarios) in scenarios.into_iter().enumerate() {
        Lab::new().x11().chaos(scenarios).run(|| {
            exercise(builder().exclusive_swapchain(true), index % 2)?;
            let report = Control::attach().unwrap().report();
            assert!(report.live_objects().is_empty() && report.created("Swapchain") > 3, "{report}");
            Ok(())
        });
    }
}

#[test]
fn one_submit_draws_to_both_with_nothing_added() {
    Lab::new().x11().chaos("alternate-images,late=1").run(|| {
        let ([first, second], chaos) = (View::pair(builder())?, Control::attach().unwrap());
        let submits = |count| {
            let before = chaos.report().calls("vkQueueSubmit");
            draw_together([&first.window, &second.window], count)
                .map(|()| chaos.report().calls("vkQueueSubmit") - before)
        };
        assert_eq!(submits(1)? + 10, submits(11)?);
        Ok(())
    });
}

#[test]
fn another_queue_presents_where_the_presentation_family_cannot() {
    for (family, has_compute_queue) in [(0, false), (2, true)] {
        let scenarios = format!("split-families,alternate-images,late=1,second-surface={family}");
        Lab::new()
            .x11()
            .chaos(&scenarios)
            .run(|| exercise(builder().exclusive_swapchain(true).prefer_dedicated_compute_queue(has_compute_queue), 1));
    }
    Lab::new().x11().only(Driver::Lavapipe).chaos("split-families,second-surface=2").run(|| {
        let mut first = View::of(lab::window(builder()))?;
        let second = Window::builder("second", [96, 64]).open_beside(&first.window);
        refused(second, ErrorKind::Unsupported, "families [0, 1], and none can present");
        first.assert_draws([160, 120]);
        Ok(())
    });
}

#[test]
fn a_lost_device_takes_every_open_window_to_the_next() {
    Lab::new().x11().chaos("late=1,split-families").run(|| {
        let ([first, mut second], chaos) = (View::pair(builder())?, Control::attach().unwrap());
        let (base, available) = (first.window.base().clone(), Semaphore::new()?);
        let third = Window::builder("third", [32, 32]).open_beside(&first.window)?;
        draw_together([&first.window, &second.window], 3)?;
        acquire(&third, &available)?;
        chaos.lose_device();
        refused(second.window.surface().swap_image(&Semaphore::new()?), ErrorKind::DeviceLost, "recreate_device");
        refused(Window::builder("late", [8, 8]).open_beside(&third), ErrorKind::DeviceLost, "recreate_device");
        drop(third);

        chaos.set("creation-out-of-memory=forever").unwrap();
        refused(base.recreate_device(), ErrorKind::OutOfMemory, "recreate the device");
        refused(second.window.present_image(None), ErrorKind::DeviceLost, "recreate_device");
        chaos.set("creation-out-of-memory=off").unwrap();
        base.recreate_device()?;
        draw_together([&first.window, &second.window], 3)?;
        assert_eq!(chaos.report().live("Surface"), 2);

        drop(first);
        chaos.lose_device();
        base.recreate_device()?;
        second = View::of(second.window)?;
        second.assert_draws([96, 64]);
        Ok(())
    });
}

#[test]
fn a_window_whose_last_frame_cannot_be_ended_goes_with_the_device() {
    // The layer takes a submit that ran out of memory for a real one.
    Lab::new().x11().chaos("late=1").without_layer().run(|| {
        let ([mut first, mut second], chaos) = (View::pair(builder())?, Control::attach().unwrap());
        second.assert_draws([96, 64]);
        acquire(&second.window, &Semaphore::new()?)?;
        chaos.set("submit-out-of-memory=1").unwrap();
        drop(second);
        assert_eq!((chaos.report().fired("submit-out-of-memory"), chaos.report().live("Surface")), (1, 2));
        first.assert_draws([160, 120]);
        drop(first);
        assert!(chaos.report().live_objects().is_empty());
        Ok(())
    });
}
