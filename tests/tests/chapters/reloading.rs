//! Editing a shader while `runtime-glsl` runs.

use lab::{Lab, Picture, wait_until};

fn plain(color: &str) -> String {
    format!("#version 450\n#include \"screen.glsl\"\nvoid main() {{\n    show(vec3({color}));\n}}\n")
}

#[test]
fn an_edit_is_shown_and_a_broken_one_leaves_it_running() {
    // The swapchain's format keeps changing, so the last good shader is built again while its file is broken.
    Lab::new().x11().chaos("format-changes=3").each(|bench| {
        let folder = tempfile::tempdir().unwrap();
        let [shader, draft, shot] = ["天空.frag", "draft", "shot.png"].map(|name| folder.path().join(name));
        let save = |text: String| std::fs::write(&draft, text).and_then(|()| std::fs::rename(&draft, &shader)).unwrap();
        save(plain("1, 0, 0"));
        let flags = format!("runtime-glsl --size 64x64 --shader {} --screenshot {}", shader.display(), shot.display());
        let app = bench.start("chapters", &flags);
        let window = bench.desktop().find_window("runtime-glsl");

        save(plain("0, 1, 0"));
        wait_until("it has reloaded", || app.output().contains("reloaded the shader"));
        save(plain("0, 0, bleu"));
        wait_until("it has named the line", || app.output().contains("天空.frag:4:"));
        bench.desktop().tool(&format!("wmctrl -ic {window}"));

        let run = app.finish();
        run.assert_clean();
        assert_eq!(run.output.matches("天空.frag:4:").count(), 1);
        Picture::open(&shot).assert_pixel(32, 32, [0, 255, 0], 0);
    });
}
