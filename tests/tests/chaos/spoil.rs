//! No app's picture depends on contents that the specification leaves undefined.

#[path = "../chapters/reference.rs"]
mod reference;

use std::process::Command;

use lab::{Driver, LOOPS, Lab, assert_triangle, program};
use reference::{SIZE, assert_like_reference};

fn chapters() -> Vec<String> {
    let list = Command::new(program("chapters")).arg("--list").output().unwrap();
    assert!(list.status.success() && !list.stdout.is_empty(), "there are no chapters");
    String::from_utf8(list.stdout).unwrap().lines().map(str::to_owned).collect()
}

/// A reference allows a few stray pixels, so the pictures of two seeds must also be equal.
#[test]
fn every_chapter_draws_its_reference_whatever_the_noise() {
    let chapters = chapters();
    let (of_the_book, later) = chapters.split_at(chapters.iter().position(|name| name == "device-address").unwrap());
    let [first, second] = [1, 2].map(|seed| {
        let mut pictures = Vec::new();
        for (lab, chapters) in [(Lab::new(), of_the_book), (Lab::new().only(Driver::Lavapipe25), later)] {
            lab.x11().seeded_chaos("spoil,split-families,alternate-images", seed).each(|bench| {
                for chapter in chapters {
                    let (picture, _) = bench.shoot("chapters", &format!("{chapter} --frames 4 {SIZE}"));
                    assert_like_reference(chapter, &picture);
                    pictures.push((format!("{chapter} on {:?}", bench.driver), picture));
                }
            });
        }
        pictures
    });
    for ((name, first), (_, second)) in first.iter().zip(&second) {
        assert!(first == second, "the noise shows in {name}");
    }
}

#[test]
fn every_loop_draws_the_triangle() {
    for (lab, place) in [(Lab::new().x11(), ""), (Lab::new(), "--headless")] {
        lab.chaos("spoil,split-families,alternate-images").each(|bench| {
            for flags in LOOPS {
                assert_triangle(&bench.shoot("triangle", &format!("{flags} {place} --frames 6 --size 96x64")).0);
            }
        });
    }
}
