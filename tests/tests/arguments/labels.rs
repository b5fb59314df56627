//! Debug labels, as the driver counts them.

use crate::canvas::*;
use crate::support::*;

/// The begins, inserts and ends so far, of `Cmd` or of `Queue`.
fn counts(of: &str) -> [u64; 3] {
    let report = vk_chaos::Control::attach().unwrap().report();
    ["Begin", "Insert", "End"].map(|verb| report.calls(&format!("vk{of}{verb}DebugUtilsLabelEXT")))
}

#[test]
fn regions_end_with_their_scope_and_never_outside_it() {
    on(Lab::new().only(Driver::Lavapipe25).chaos("none"), |base| {
        let canvas = Canvas::new()?;
        let pipeline = canvas.plain().build()?;
        let mut secondary = CommandPool::new(base.queue_family_graphics())?.allocate_secondary()?;
        let mut it = secondary.begin_in_pass(CommandUsage::Reusable, canvas.framebuffer.render_pass(), [4, 4])?;
        it.begin_label("left open", None);
        it.end()?;
        assert_eq!(counts("Cmd"), [1, 0, 1]);

        run(|it| {
            it.begin_label("frame", Some(RED));
            let mut pass = it.begin_render_pass(&canvas.framebuffer, &CLEARS);
            pass.begin_label(format_args!("a name with a {}, and 三角形", '\0'), None);
            pass.begin_label("", Some(GREEN));
            pass.end_label();
            // They wait for the pass to begin.
            assert_eq!(counts("Cmd"), [2, 0, 1]);
            canvas.prepare(&mut pass, &pipeline);
            pass.draw(6, 1, 0, 0);
            pass.insert_label("drawn", None);
            assert_eq!(counts("Cmd"), [4, 1, 2]);
            pass.end();
            assert_eq!(counts("Cmd"), [4, 1, 3]);
        })?;
        assert_eq!((counts("Cmd"), letters(&canvas.view)?.as_str()), ([4, 1, 4], "rr.."));

        let in_a_region = |begin: PassBegin<'_>, record: &dyn Fn(&mut Pass<'_>)| {
            run(|it| {
                it.begin_label("outer", None);
                record(&mut it.begin_render_pass_with(begin));
                it.end_label();
            })
        };
        let begin = PassBegin::new(&canvas.framebuffer, &CLEARS);
        in_a_region(begin.secondary(), &|pass| pass.execute_commands(&[&secondary]))?;
        out_of_order(in_a_region(begin.secondary(), &|pass| pass.insert_label("x", None)), "only secondary");
        out_of_order(in_a_region(begin, &|pass| pass.end_label()), "no open label");

        // A recording that was given up leaves nothing open for the next.
        secondary.begin()?.begin_label("abandoned", None);
        let mut it = secondary.begin()?;
        it.end_label();
        out_of_order(it.end(), "no open label");
        Ok(())
    });
}

#[test]
fn every_driver_takes_labels() {
    let radv = Lab::new().only(Driver::Radv("navi21")).chaos("no-execution");
    for lab in [Lab::all_drivers(), radv] {
        on(lab, |base| {
            let (family, words) = (base.queue_family_graphics(), buffer_of(&[0_u32]));
            base.insert_queue_label(family, "start", None)?;
            base.with_queue_label(family, "frame", Some(RED), || {
                run(|it| {
                    it.begin_label("fill", Some(GREEN));
                    it.insert_label("now", None);
                    it.fill_buffer(&words, 1);
                })
            })
        });
    }
}

#[test]
fn a_region_on_a_queue_ends_however_its_closure_does() {
    on(Lab::new().only(Driver::Lavapipe25).chaos("none"), |base| {
        let failing = base.with_queue_label(0, "outer", None, || {
            assert_eq!(counts("Queue"), [1, 0, 0]);
            base.insert_queue_label(0, "mark", None)?;
            base.insert_queue_label(7, "mark", None)
        });
        invalid(failing, "no queue of family 7");
        assert_eq!(counts("Queue"), [1, 1, 1]);
        Ok(())
    });
}
