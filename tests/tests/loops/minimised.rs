//! A minimised window draws nothing, uses no CPU and can still be closed.

use std::time::{Duration, Instant};

use lab::{Lab, Triangle, builder, wait_until};
use vk_base::*;

/// The time that all of a process's threads have spent on a CPU.
fn cpu_time(process: u32) -> Duration {
    let nanos = |task: std::fs::DirEntry| {
        std::fs::read_to_string(task.path().join("schedstat")).ok()?.split(' ').next()?.parse::<u64>().ok()
    };
    let total = std::fs::read_dir(format!("/proc/{process}/task")).unwrap().filter_map(|task| nanos(task.ok()?)).sum();
    assert!(total > 0, "this kernel does not report CPU time in schedstat");
    Duration::from_nanos(total)
}

fn assert_sleeps(process: u32) {
    wait_until("it settles", || {
        let before = cpu_time(process);
        std::thread::sleep(Duration::from_millis(100));
        cpu_time(process) - before < Duration::from_millis(1)
    });
    let before = cpu_time(process);
    std::thread::sleep(Duration::from_secs(1));
    assert!(cpu_time(process) - before < Duration::from_millis(10), "it uses over 1% of a CPU");
}

#[test]
fn through_the_window_manager() {
    Lab::all_drivers().x11().each(|bench| {
        let (desktop, app) = (bench.desktop(), bench.start("triangle", "--loop in-flight --size 100x100"));
        let window = desktop.find_window("triangle");
        desktop.tool(&format!("xdotool windowminimize --sync {window}"));
        assert_sleeps(app.id());

        // The title changes only while frames are presented.
        desktop.tool(&format!("xdotool set_window --name stale {window} windowactivate --sync {window}"));
        wait_until("it draws again", || {
            desktop.tool("wmctrl -l").contains(" FPS") && !desktop.tool("wmctrl -l").contains(" 0.0 FPS")
        });

        desktop.tool(&format!("xdotool windowminimize --sync {window}"));
        assert_sleeps(app.id());
        let asked = Instant::now();
        desktop.tool(&format!("wmctrl -ic {window}"));
        app.finish().assert_clean();
        assert!(asked.elapsed() < Duration::from_secs(5));
    });
}

fn xdotool(command: &str) {
    let status =
        std::process::Command::new("xdotool").args(["search", "--name", "^lab"]).args(command.split(' ')).status();
    assert!(status.unwrap().success());
}

#[test]
fn through_glfw() {
    Lab::all_drivers().x11().run(|| {
        let mut window = lab::window(builder());
        let (mut triangle, mut frames) = (Triangle::default(), FramesInFlight::new(2, |_| Ok(()))?);
        let minimise = |window: &mut Window, is_minimised| {
            if is_minimised {
                window.iconify()
            } else {
                window.restore()
            }
            wait_until("the window has changed", || {
                window.poll_events();
                window.is_minimized() == is_minimised
            });
        };
        triangle.present(&mut frames, 3)?;
        minimise(&mut window, true);
        minimise(&mut window, false);
        assert!(window.next_frame());
        triangle.assert_draws(&mut frames);

        // Minimised from outside, `next_frame` must not return, and so let a frame through, until it is restored.
        xdotool("windowminimize --sync");
        wait_until("the window is minimised", || {
            window.poll_events();
            window.is_minimized()
        });
        let restorer = std::thread::spawn(|| {
            assert_sleeps(std::process::id());
            let restored_at = Instant::now();
            xdotool("windowactivate --sync");
            restored_at
        });
        assert!(window.next_frame());
        let woke_at = Instant::now();
        assert!(woke_at > restorer.join().unwrap() && !window.is_minimized());
        triangle.assert_draws(&mut frames);

        // Nor until it is closed.
        minimise(&mut window, true);
        let closer = std::thread::spawn(|| {
            assert_sleeps(std::process::id());
            assert!(std::process::Command::new("wmctrl").args(["-c", "lab"]).status().unwrap().success());
        });
        assert!(!window.next_frame());
        closer.join().unwrap();
        Ok(())
    });
}
