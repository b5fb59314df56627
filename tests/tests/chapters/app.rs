//! The command line, input, and devices that lack something.

use lab::{Driver, Lab, Picture, encode_srgb, program, root, wait_until};

use crate::gallery::CHAPTERS;
use crate::modern::MODERN;

#[test]
fn the_list_has_every_chapter_and_so_has_the_gallery() {
    let list = std::process::Command::new(program("chapters")).arg("--list").output().unwrap();
    let all = Vec::from_iter(CHAPTERS.into_iter().chain(MODERN.iter().map(|&(name, _)| name)));
    assert_eq!(Vec::from_iter(str::from_utf8(&list.stdout).unwrap().lines()), all);
    let gallery = std::fs::read_to_string(root().join("docs/chapters.md")).unwrap();
    for chapter in all {
        let source = format!("apps/chapters/src/chapters/{}.rs", chapter.replace('-', "_"));
        assert!(root().join(&source).exists() && gallery.contains(&source), "{source}");
        assert!(gallery.contains(&format!("tests/reference/{chapter}.png")), "{chapter}");
    }
}

#[test]
fn bad_input_and_missing_features_are_named() {
    Lab::new().x11().only(Driver::Lavapipe).chaos("color-attachment-only").each(|bench| {
        bench.start("chapters", "blit --frames 1 --size 64x64").finish().assert_refused(&["TRANSFER_DST"]);
    });
    Lab::new().chaos("no-dynamic-rendering").each(|bench| {
        bench.start("chapters", "dynamic-rendering --headless").finish().assert_refused(&["DynamicRendering"]);
        bench.start("chapters", "imageless-framebuffer --headless --size 1x1").finish().assert_clean();
    });
    Lab::new().only(Driver::Lavapipe).each(|bench| {
        for (flags, words) in [
            ("", &["<NAME>"][..]),
            ("skybocks", &["skybocks", "skybox"]),
            ("texture --headless --image absent.png", &["absent.png", "to fix"]),
            ("runtime-glsl --headless --shader absent.frag", &["absent.frag", "to fix"]),
        ] {
            bench.start("chapters", flags).finish().assert_refused(words);
        }
    });
}

#[test]
fn every_chapter_draws_one_pixel_from_an_empty_folder_on_vulkan_1_2() {
    Lab::new().only(Driver::Lavapipe).chaos("vulkan-1-2").each(|bench| {
        let folder = tempfile::tempdir().unwrap();
        for chapter in CHAPTERS {
            let mut command = bench.command(program("chapters"));
            command.current_dir(&folder).args([chapter, "--headless", "--size", "1x1"]);
            bench.spawn(command).finish().assert_clean();
        }
    });
}

#[test]
fn the_texture_chapter_shows_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("砖.png");
    image::RgbImage::from_pixel(3, 5, [200, 90, 30].into()).save(&path).unwrap();
    Lab::new().each(|bench| {
        let (picture, _) =
            bench.shoot("chapters", &format!("texture --headless --size 32x32 --image {}", path.display()));
        picture.assert_pixel(4, 4, [200, 90, 30], 1);
        picture.assert_pixel(28, 28, [200, 90, 30], 1);
    });
}

#[test]
fn dragging_the_cursor_paints_on_the_canvas() {
    Lab::new().x11().only(Driver::Lavapipe).each(|bench| {
        let (desktop, folder) = (bench.desktop(), tempfile::tempdir().unwrap());
        let path = folder.path().join("canvas.png");
        let app = bench.start("chapters", &format!("offscreen --size 320x180 --screenshot {}", path.display()));
        let window = desktop.find_window("offscreen");
        // The title changes only while frames are drawn, so a new one shows that the input has been seen.
        let draw_a_while = || {
            desktop.tool(&format!("xdotool set_window --name waiting {window}"));
            wait_until("it has drawn again", || desktop.tool("wmctrl -l").contains(" FPS"));
        };
        draw_a_while();
        desktop.tool(&format!("xdotool windowactivate --sync {window} mousemove --window {window} 10 10 mousedown 1"));
        (0..2).for_each(|_| draw_a_while());
        desktop.tool(&format!("xdotool mousemove --window {window} 110 10"));
        (0..2).for_each(|_| draw_a_while());
        desktop.tool("xdotool mouseup 1 key Escape");
        app.finish().assert_clean();

        let (picture, paper) = (Picture::open(&path), [0.9, 0.82, 0.66].map(encode_srgb));
        picture.assert_pixel(130, 10, paper, 1);
        for x in [10, 60, 110] {
            assert!((0..3).any(|c| picture.0[(x, 10)][c].abs_diff(paper[c]) > 40), "no paint at {x}");
        }
    });
}
