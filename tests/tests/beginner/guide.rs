//! The guide's programs, as `tests/manual` takes them from its page, in a window.

use lab::{Bench, Driver, Finished, Lab, Picture, X11Client, assert_triangle, difference, root, wait_until};

/// The colour behind the ring.
const BACKDROP: [u8; 3] = [39, 56, 80];

fn desktop() -> Lab {
    Lab::new().x11().only(Driver::Lavapipe)
}

struct Reader {
    screen: X11Client,
    window: String,
}

impl Reader {
    #[track_caller]
    fn look_until(&self, what: &str, mut is_done: impl FnMut(&Picture) -> bool) -> Picture {
        let mut picture = None;
        wait_until(what, || is_done(picture.insert(self.screen.picture(&self.window))));
        picture.unwrap()
    }

    fn await_ring(&self) -> Picture {
        self.look_until("the ring is drawn", |picture| is_near(picture, 799, 449, BACKDROP))
    }
}

fn is_near(picture: &Picture, x: u32, y: u32, color: [u8; 3]) -> bool {
    (0..3).all(|channel| picture.0[(x, y)][channel].abs_diff(color[channel]) <= 2)
}

fn start(bench: &Bench<'_>, step: &str) -> lab::Running {
    let mut command = bench.command(lab::program("manual"));
    command.arg(step);
    bench.spawn(command)
}

/// Runs a step until `watch` has seen enough, and closes it.
fn run(bench: &Bench<'_>, step: &str, watch: impl FnOnce(&Reader)) -> Finished {
    let (app, desktop) = (start(bench, step), bench.desktop());
    let (screen, window) = (X11Client::connect(Some(desktop.x11_display())), desktop.find_window("hello"));
    desktop.tool("xdotool search --sync --onlyvisible --name ^hello");
    let reader = Reader { screen, window };
    watch(&reader);
    desktop.tool(&format!("wmctrl -ic {}", reader.window));
    let finished = app.finish();
    finished.assert_clean();
    wait_until("the window is gone", || !desktop.tool("wmctrl -l").contains("hello"));
    finished
}

fn page(name: &str) -> String {
    std::fs::read_to_string(root().join("docs").join(name)).unwrap()
}

/// Fails unless both guides quote the one line of the output that has `start`, from there on.
#[track_caller]
fn assert_quoted(output: &str, start: &str) {
    let [line] = output.lines().filter_map(|line| Some(&line[line.find(start)?..])).collect::<Vec<_>>()[..] else {
        panic!("one line should have {start:?}:\n{output}");
    };
    // The reader's files are not in a folder of the build's.
    let short = |word: &'_ str| word.rfind("/src/").map_or(word, |at| &word[at + 1..]).to_owned();
    let message = line.split(' ').map(short).collect::<Vec<_>>().join(" ");
    for name in ["guide.md", "guide.zh-CN.md"] {
        assert!(page(name).replace('\n', " ").contains(&format!("{message} ```")), "{name} should quote:\n{message}");
    }
}

#[test]
fn each_loop_of_the_guide_draws_the_triangle() {
    desktop().chaos("split-families").allow(lab::EXTENT_RACE).each(|bench| {
        for step in ["single", "in_flight", "transfer"] {
            run(bench, step, |reader| {
                bench
                    .desktop()
                    .tool(&format!("xdotool windowsize --sync {0} 200 200 windowmove --sync {0} 9 40", reader.window));
                let is_drawn = |picture: &Picture| picture.extent() == [200, 200] && picture.0[(100, 53)][0] > 240;
                assert_triangle(&reader.look_until("the triangle is drawn", is_drawn));
            });
        }
        assert_quoted(&start(bench, "no_reset").finish().output, "Error: ");
    });
}

#[test]
fn the_guide_quotes_the_warning_for_the_barrier_that_it_leaves_out() {
    desktop().each(|bench| {
        let tumbles = |reader: &Reader| {
            let first = reader.await_ring();
            reader.look_until("the ring has turned", |picture| *picture != first);
        };
        let right = run(bench, "ring", tumbles);
        assert!(!right.output.contains("WARN"), "{}", right.output);
        let wrong = run(bench, "no_barrier", tumbles).output;
        assert_quoted(&wrong, "[WARN");
        let suggestion = wrong.split('`').nth(1).unwrap();
        assert!(page("guide.md").contains(&format!("recording.pipeline_barrier(&[{suggestion}]);")), "{wrong}");
    });
}

#[test]
fn the_guide_ends_with_its_picture_and_a_slider_that_works() {
    let shown = Picture::open(&root().join("docs/images/guide.png"));
    Lab::new().x11().each(|bench| {
        let desktop = bench.desktop();
        desktop.tool("xdotool mousemove 0 0");
        let finished = run(bench, "ui", |reader| {
            reader.look_until("it shows the guide's picture", |picture| difference(picture, &shown).is_none());
            assert!(!is_near(&shown, 400, 290, BACKDROP));
            desktop.tool(&format!("xdotool mousemove --window {} 73 67 mousedown 1", reader.window));
            reader.look_until("the ring faces the reader", |picture| is_near(picture, 400, 290, BACKDROP));
            desktop.tool("xdotool mouseup 1");
        });
        assert!(!finished.output.contains("WARN"), "{}", finished.output);
    });
    desktop().each(|bench| {
        run(bench, "no_depth_test", |reader| {
            let mut picture = reader.await_ring();
            // The UI may still be fading in.
            image::imageops::replace(&mut picture.0, &*image::imageops::crop_imm(&shown.0, 0, 0, 400, 110), 0, 0);
            assert!(difference(&picture, &shown).is_some());
        });
    });
}
