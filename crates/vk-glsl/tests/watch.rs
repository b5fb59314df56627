//! Noticing edits.

mod common;

use std::fs::{self, File};

use common::{Folder, shader};
use vk_glsl::{Compiler, Watch};

fn watch(folder: &Folder) -> Watch {
    Watch::new(Compiler::new().include_folder(folder.path("lib")), folder.path("main.vert"))
}

/// Polls twice: an edit is reported once. Returns whether it compiled.
fn poll_once(watch: &mut Watch) -> bool {
    assert!(watch.changed());
    let compiled = watch.poll().unwrap().is_ok();
    assert!(watch.poll().is_none());
    compiled
}

#[test]
fn each_edit_is_seen_once_whether_or_not_it_compiles() {
    let folder = Folder::new();
    let mut watch = watch(&folder);
    assert!(!poll_once(&mut watch));
    for (name, text, compiles) in [
        ("main.vert", shader("#include \"a.glsl\"").as_str(), false),
        ("lib/a.glsl", "int a = 1;", true),
        ("lib/a.glsl", "int a = ?;", false),
        ("lib/a.glsl", "int a = 2;", true),
        ("a.glsl", "#error this one is nearer", false),
        ("main.vert", shader("").as_str(), true),
    ] {
        folder.write(name, text);
        assert_eq!(poll_once(&mut watch), compiles, "{name}: {text}");
    }
    folder.write("a.glsl", "no longer included");
    folder.write("main.vert", shader(""));
    assert!(!watch.changed());
}

#[test]
fn saving_by_rename_is_seen_even_with_the_same_length_and_time() {
    let folder = Folder::new();
    let path = folder.write("main.vert", shader("int a;"));
    let mut watch = watch(&folder);
    let before = watch.compile().unwrap();
    let saved = folder.write("main.tmp", shader("int b;"));
    let time = fs::metadata(&path).unwrap().modified().unwrap();
    File::options().write(true).open(&saved).unwrap().set_modified(time).unwrap();
    fs::rename(&saved, &path).unwrap();
    assert_ne!(watch.poll().unwrap().unwrap().words(), before.words());

    fs::rename(&path, folder.path("main.vert~")).unwrap();
    assert!(!poll_once(&mut watch));
    folder.write("main.vert", shader("int a;"));
    assert_eq!(watch.poll().unwrap().unwrap().words(), before.words());
}

#[test]
fn an_edit_is_seen_after_the_file_has_rested() {
    let folder = Folder::new();
    folder.write("main.vert", shader("int a;"));
    let mut watch = watch(&folder);
    assert!(poll_once(&mut watch));
    // Long enough for the watch to rely on metadata alone.
    std::thread::sleep(std::time::Duration::from_millis(3200));
    assert!(!watch.changed());
    folder.write("main.vert", shader("int b;"));
    assert!(poll_once(&mut watch));
}
