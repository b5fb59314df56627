//! The apps on AMD's real driver, with its limits, formats, heaps and queue families. Nothing runs, so there is no picture.

use lab::{Driver, LOOPS, Lab};

use crate::gallery::CHAPTERS;

fn assert_valid_on(model: &'static str) {
    // The shim leaves garbage in the value of a timeline semaphore, and never answers a query.
    Lab::new().only(Driver::Radv(model)).chaos("no-execution").each(|bench| {
        let apps = LOOPS.map(|flags| ("triangle", flags)).into_iter().chain(CHAPTERS.map(|name| ("chapters", name)));
        for (app, arguments) in apps {
            println!("{app} {arguments}");
            let run = bench.start(app, &format!("{arguments} --headless --frames 4 --size 320x180")).finish();
            run.assert_clean();
            let report = run.report();
            assert!(run.output.contains(&format!("RADV {}", model.to_uppercase())), "{}", run.output);
            assert!(report.submits(0) >= 4 && report.live_objects().is_empty());
            if arguments == "compute" {
                assert_eq!((report.submits(1), report.ownership().unmatched_acquires), (4, 0));
            }
        }
    });
}

#[test]
fn a_discrete_gpu() {
    assert_valid_on("navi21");
}

#[test]
fn an_integrated_gpu() {
    assert_valid_on("renoir");
}

#[test]
fn an_old_gpu() {
    assert_valid_on("polaris10");
}
