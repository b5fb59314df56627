//! The panel, the mouse and dropped files, with real input. What happens is read from the X server's pixels.

use std::ops::Range;
use std::path::Path;

use lab::{Bench, Driver, Finished, Lab, Running, X11Client, wait_until};
use serde_json::json;
use x11rb::protocol::xproto::{ConnectionExt, ImageFormat};
use x11rb::rust_connection::RustConnection;

use crate::file::{F32, File};

const SIZE: [usize; 2] = [480, 330];

/// The columns of the panel, and those of the model beside it.
const PANEL: Range<usize> = 0..270;
const VIEWPORT: Range<usize> = 272..SIZE[0];

const RED: [u8; 3] = [255, 0, 0];
const GREEN: [u8; 3] = [0, 255, 0];
const BLUE: [u8; 3] = [0, 0, 255];

/// The filled part of a progress bar, and the text of an error.
const ACCENT: [u8; 3] = [150, 108, 40];
const ALARM: [u8; 3] = [255, 140, 120];

struct Viewer<'a> {
    bench: &'a Bench<'a>,
    app: Running,
    window: String,
    server: RustConnection,
}

impl<'a> Viewer<'a> {
    fn start(bench: &'a Bench<'a>, file: &File, flags: &str) -> Self {
        let (path, [width, height]) = (file.save(), SIZE);
        let app = bench.start("viewer", &format!("{} --size {width}x{height} --samples 1 {flags}", path.display()));
        let window = bench.desktop().find_window("viewer");
        bench.desktop().tool(&format!("xdotool windowactivate --sync {window}"));
        Self { bench, app, window, server: x11rb::connect(Some(bench.desktop().x11_display())).unwrap().0 }
    }

    fn input(&self, arguments: &str) {
        self.bench.desktop().tool(&format!("xdotool {arguments}"));
    }

    /// Returns once the frames after the click have been drawn, so the next click meets what this one opened.
    fn click(&self, x: usize, y: usize) {
        self.input(&format!("mousemove --window {} {x} {y} click 1", self.window));
        self.await_frames(4);
    }

    fn await_frames(&self, count: u64) {
        let goal = self.app.report().presents() + count;
        wait_until("frames go on", || self.app.report().presents() >= goal);
    }

    fn drop_files(&self, files: &[&Path]) {
        X11Client::connect(Some(self.bench.desktop().x11_display())).drop_files(&self.window, files);
    }

    /// The pixels in some columns that are close to a colour.
    fn find(&self, columns: Range<usize>, color: [u8; 3]) -> Vec<[usize; 2]> {
        let (window, [width, height]) = (u32::from_str_radix(&self.window[2..], 16).unwrap(), SIZE);
        let image = self.server.get_image(ImageFormat::Z_PIXMAP, window, 0, 0, width as u16, height as u16, !0);
        let bytes = image.unwrap().reply().unwrap().data;
        let places = (0..height).flat_map(|y| columns.clone().map(move |x| [x, y]));
        places.filter(|[x, y]| (0..3).all(|c| bytes[4 * (y * width + x) + 2 - c].abs_diff(color[c]) < 40)).collect()
    }

    fn area(&self, color: [u8; 3]) -> usize {
        self.find(VIEWPORT, color).len()
    }

    /// Looks once in each frame.
    #[track_caller]
    fn until(&self, what: &str, mut is_done: impl FnMut() -> bool) {
        wait_until(what, || {
            self.await_frames(1);
            is_done()
        });
    }

    fn close(self) -> Finished {
        self.input("key Escape");
        let run = self.app.finish();
        run.assert_clean();
        assert!(run.report().live_objects().is_empty(), "{:?}", run.report().live_objects());
        run
    }
}

/// Unlit squares in a row.
fn squares(colors: &[[u8; 3]]) -> File {
    let mut file = File::new();
    let mut primitive = file.square_primitive();
    for (place, color) in colors.iter().enumerate() {
        let pbr = json!({"baseColorFactor": [color[0] / 255, color[1] / 255, color[2] / 255, 1]});
        let material = json!({"pbrMetallicRoughness": pbr, "extensions": {"KHR_materials_unlit": {}}});
        primitive["material"] = file.add("materials", material).into();
        file.node(primitive.clone(), json!({"translation": [3 * place, 0, 0]}));
    }
    file
}

/// Nearly as much as the viewer allows. Loading it is the work of hundreds of frames, so no test sees the end.
fn endless() -> File {
    let mut file = File::new();
    for _ in 0..1000 {
        let zeros = file.add("accessors", json!({"type": "VEC3", "componentType": F32, "count": 40_000}));
        file.node(json!({"attributes": {"POSITION": zeros}}), json!({}));
    }
    file
}

#[test]
fn the_panel_and_the_mouse_act_on_the_model() {
    let mut file = squares(&[RED, BLUE]);
    // The red square vanishes a moment after the start, and for a long time.
    let output = file.accessor("VEC3", F32, &[[1.0_f32; 3], [0.0; 3], [0.0; 3]]);
    file.animate(0, "scale", "STEP", &[0.0, 0.01, 1000.0], output);

    Lab::new().x11().only(Driver::Lavapipe).chaos("none").each(|bench| {
        let viewer = Viewer::start(bench, &file, "--time 0 --show base-color");
        viewer.until("both squares show", || viewer.area(RED) > 500 && viewer.area(BLUE) > 500);
        viewer.click(35, 102);
        viewer.until("Play starts the animation", || viewer.area(RED) == 0);
        // Escape closes the list and no more, so the next click opens it again.
        viewer.click(130, 102);
        viewer.input("key Escape");
        viewer.await_frames(4);
        viewer.click(130, 102);
        viewer.click(130, 128);
        viewer.until("the list puts the model at rest", || viewer.area(RED) > 500);

        let framed = viewer.area(RED);
        viewer.click(31, 234);
        viewer.until("the tree hides a node", || viewer.area(BLUE) == 0);
        assert_eq!(viewer.area(RED), framed, "clicks on the panel must not move the camera");

        // With the first three sections folded, the GPU's times come into view, each over a bar.
        let bars = || viewer.find(PANEL, [105, 80, 38]).into_iter().filter(|[_, y]| (180..290).contains(y)).count();
        assert!(bars() < 1000);
        for y in [270, 188, 77] {
            viewer.click(50, y);
        }
        viewer.until("the times show", || bars() > 1000);

        viewer.input(&format!("mousemove --window {} 400 40 click 5 click 5 click 5", viewer.window));
        viewer.until("the wheel zooms out", || viewer.area(RED) < framed * 3 / 4);
        viewer.input("mousedown 1");
        viewer.until("a drag turns the square's back to the camera", || {
            viewer.input("mousemove_relative -- -40 0");
            viewer.area(RED) == 0
        });
        viewer.input("mouseup 1");
        viewer.until("F frames the model again", || {
            viewer.input("key f");
            viewer.area(RED) == framed
        });

        viewer.input("key p");
        viewer.until("P gives the model the whole window", || !viewer.find(PANEL, RED).is_empty());
        viewer.close();
    });
}

#[test]
fn a_dropped_file_loads_while_frames_go_on_and_a_bad_one_leaves_the_scene() {
    let (first, mut bad, mut good, slow) = (squares(&[RED]), squares(&[BLUE]), squares(&[GREEN]), endless());
    bad.json["nodes"][0]["children"] = json!([0]);
    good.json["buffers"] = json!([{"byteLength": good.bytes.len(), "uri": "%E9%A1%B6%20点.bin"}]);
    let buffer = good.write("我的 模型/顶 点.bin", &good.bytes);
    let model = good.write("我的 模型/茶 壶%41.gltf", good.json.to_string());

    Lab::new().x11().only(Driver::Lavapipe).chaos("split-families,transfer-family,late").each(|bench| {
        let viewer = Viewer::start(bench, &first, "");
        viewer.until("the first model shows", || viewer.area(RED) > 500);

        viewer.drop_files(&[&bad.save()]);
        viewer.until("the error shows", || viewer.area(ALARM) > 50);
        assert!(viewer.app.output().contains("cycle of nodes") && viewer.area(RED) > 500 && viewer.area(BLUE) == 0);

        viewer.drop_files(&[&slow.save()]);
        viewer.until("the progress bar takes its place", || viewer.area(ALARM) == 0 && viewer.area(ACCENT) > 200);
        viewer.await_frames(3);
        assert!(viewer.area(ACCENT) > 200 && viewer.area(RED) > 500);

        viewer.drop_files(&[&buffer, &model]);
        viewer.until("the new model shows", || viewer.area(GREEN) > 500);
        assert_eq!([RED, ACCENT, ALARM].map(|color| viewer.area(color)), [0; 3]);
        let run = viewer.close();
        assert!(run.report().submits(3) >= 2, "both models should come through the transfer queue");
        let output = run.output;
        assert!(output.contains("loaded 茶 壶%41.gltf") && output.matches("loaded ").count() == 2, "{output}");
    });
}

#[test]
fn a_load_starts_again_after_a_lost_device() {
    let (first, slow, good) = (squares(&[RED]), endless(), squares(&[GREEN]));
    Lab::new().x11().only(Driver::Lavapipe).chaos("transfer-family,device-lost=every-20").each(|bench| {
        let viewer = Viewer::start(bench, &first, "--no-ui --show base-color");
        viewer.await_frames(1);
        viewer.drop_files(&[&slow.save()]);
        let has_restarted = (0..60).any(|_| {
            viewer.await_frames(1);
            viewer.app.output().matches("] loading ").count() >= 2
        });
        assert!(has_restarted, "{}", viewer.app.output());
        viewer.drop_files(&[&good.save()]);
        viewer.until("the new model shows", || viewer.area(GREEN) > 500);
        viewer.close();
    });
}
