//! Random changes of a window's size and mode on Weston, from the program and from the compositor.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use fastrand::Rng;
use lab::{Desktop, Driver, Lab, Triangle, await_compositor, builder, compositor_input};
use vk_base::glfw::{Key, WindowEvent};
use vk_base::*;

const STEPS: usize = 64;

/// A frame or a change that takes this long has stalled, however busy the machine is.
const STALL: Duration = Duration::from_secs(20);

/// Lets one frame pass.
type Frame<'a> = &'a mut dyn FnMut(&mut Window) -> Result<()>;

/// Draws until the window's latest state is on the screen.
fn settle(window: &mut Window, frame: Frame<'_>) -> Result<()> {
    frame(window)?;
    await_compositor();
    for _ in 0..3 {
        let presented = window.base().presented_frames();
        while window.base().presented_frames() == presented {
            frame(window)?;
        }
    }
    Ok(())
}

/// Gives input no faster than a person can. Weston 10 judges it by the window's last present, and within a frame of
/// another change it may demand a size of 0×0, of which GLFW tells nothing.
fn input(window: &mut Window, frame: Frame<'_>, arguments: &str) -> Result<()> {
    settle(window, frame)?;
    compositor_input(arguments);
    Ok(())
}

/// Makes one change. Weston has no key that minimises or closes a window.
fn change(window: &mut Window, random: &mut Rng, scale: u32, frame: Frame<'_>) -> Result<()> {
    let step = random.u32(..16);
    println!("step {step} at {:?}", window.framebuffer_size());
    match step {
        0..=2 => window.set_size([random.u32(1..700), random.u32(1..450)])?,
        3 | 4 => window.maximize(),
        5 => window.restore(),
        6 | 7 => window.make_fullscreen()?,
        8 | 9 => window.make_windowed(),
        10 => {
            // Weston 10 can crash when its switcher, which alone undoes minimising, meets a full-screen window.
            window.make_fullscreen()?;
            window.make_windowed();
            input(window, frame, "key super+Tab")?;
        }
        11 => input(window, frame, "key super+shift+m")?,
        12 => input(window, frame, "key super+shift+f")?,
        13 => {
            let [x, y, to_x, to_y] = [600, 380, 600, 380].map(|length| random.u32(..length * scale));
            let to = "getactivewindow mousemove --window %1";
            let drag = format!("{to} {x} {y} keydown super mousedown 3 {to} {to_x} {to_y} mouseup 3 keyup super");
            input(window, frame, &drag)?;
        }
        14 => window.iconify(),
        _ => {
            let modes = [vk::PresentModeKHR::FIFO, vk::PresentModeKHR::MAILBOX];
            window.base().set_present_mode(modes[random.usize(..2)])?;
        }
    }
    Ok(())
}

/// The window is closed in whatever state it ends up in.
fn drive(window: &mut Window, seed: u64, scale: u32, frame: Frame<'_>) -> Result<()> {
    let mut random = Rng::with_seed(seed);
    // Weston's keys are for a window that it shows.
    settle(window, frame)?;
    for _ in 0..STEPS {
        let started = Instant::now();
        change(window, &mut random, scale, frame)?;
        for _ in 0..random.u32(..3) {
            frame(window)?;
        }
        window.check_connection()?;
        assert!(!window.should_close() && started.elapsed() < STALL);
    }
    if random.bool() {
        // The user closes it as in the apps, unless it is hidden and hears no key.
        compositor_input("key Escape");
        for _ in 0..5 {
            frame(window)?;
            if window.events().iter().any(|event| matches!(event, WindowEvent::Key(Key::Escape, ..))) {
                break;
            }
        }
    }
    window.close();
    assert!(!window.next_frame());
    window.check_connection()
}

fn on_one_thread(seed: u64, scale: u32) -> Result<()> {
    let mut window = lab::window(builder());
    let (mut triangle, mut frames) = (Triangle::default(), FramesInFlight::new(2, |_| Ok(()))?);
    let mut random = Rng::with_seed(!seed);
    drive(&mut window, seed, scale, &mut |window| {
        // Events may come before a frame or in the middle of it.
        let polls_late = random.u32(..4) == 0;
        assert!(polls_late || window.next_frame());
        let record = |recording: &mut Recording<'_>, image: &SwapchainImage, _: &mut ()| {
            assert!(!polls_late || window.next_frame());
            triangle.draw(recording, image)
        };
        frames.draw(record).map(drop)
    })
}

/// The window is dropped while the other thread still draws.
fn with_a_render_thread(seed: u64, scale: u32) -> Result<()> {
    let mut window = lab::window(builder());
    let (sender, turns) = mpsc::channel();
    let mut frames = FramesInFlight::new(2, |_| Ok(()))?;
    let renderer = std::thread::spawn(move || -> Result<()> {
        let mut triangle = Triangle::default();
        loop {
            frames.draw(|recording, image, ()| triangle.draw(recording, image))?;
            let _ = sender.send(());
        }
    });
    drive(&mut window, seed, scale, &mut |window| {
        turns.try_iter().for_each(drop);
        window.wait_events(Some(Duration::from_millis(50)));
        turns.recv_timeout(STALL).expect("the render thread has stalled or failed");
        Ok(())
    })?;
    assert!(!renderer.is_finished(), "{:?}", renderer.join());
    drop(window);
    assert!(renderer.join().unwrap().is_err());
    Ok(())
}

/// Each window has a compositor of its own, since Weston's switcher can also crash on a window that has just closed.
fn run(cases: [(Driver, u32); 3], first_seed: u64, body: fn(u64, u32) -> Result<()>) {
    let offset: u64 = std::env::var("LAB_SEED").map_or(0, |seed| seed.parse().unwrap());
    for (seed, (driver, scale)) in (first_seed + 100 * offset..).zip(cases) {
        let desktop: fn() -> Desktop = if scale == 1 { || Desktop::wayland(1) } else { || Desktop::wayland(2) };
        println!("seed {seed} at scale {scale}");
        Lab::new().only(driver).desktop(desktop).run(|| body(seed, scale));
    }
}

#[test]
fn the_connection_holds_and_the_loop_turns() {
    run([(Driver::Lavapipe, 1), (Driver::SwiftShader, 2), (Driver::Lavapipe25, 2)], 1, on_one_thread);
}

#[test]
fn the_same_with_a_render_thread() {
    run([(Driver::Lavapipe, 2), (Driver::SwiftShader, 1), (Driver::Lavapipe25, 1)], 11, with_a_render_thread);
}
