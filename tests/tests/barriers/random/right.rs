//! Nothing objects to a program whose barriers are right.

use super::blind_spots::spelt_out;
use super::program::{Program, Sides};
use super::setting::Setting;
use super::{checked, unchecked};
use crate::support::*;

const PROGRAMS: u64 = 50;

/// Runs programs that nothing must object to.
fn assert_silent(
    setting: Setting,
    mode: Mode,
    run: impl Fn(Program, &GraphicsBase, &Shaders) -> Result<()>,
    sides: Sides,
) {
    setting.lab().run(|| {
        let (_guard, base) = setting.start(mode)?;
        let shaders = Shaders::new()?;
        let mut failures = 0;
        for (seed, program) in setting.programs(PROGRAMS) {
            let program = program.with_sides(sides);
            let before = Validation::message_count() + Barrier::warning_count();
            println!("LAB_SEED={seed}");
            let outcome = run(program.clone(), &base, &shaders);
            if outcome.is_err() || Validation::message_count() + Barrier::warning_count() > before {
                println!("LAB_SEED={seed} is not silent: {outcome:?}\n{program}");
                failures += 1;
            }
        }
        assert_eq!(failures, 0);
        Ok(())
    });
}

#[test]
fn the_layer_agrees_that_the_generated_programs_are_right() {
    for setting in Setting::ALL {
        assert_silent(
            setting,
            Mode::Strict,
            |program, base, shaders| unchecked::run(&program, base, shaders),
            Sides::Two,
        );
    }
}

#[test]
fn right_programs_get_no_warning_no_refusal_and_no_barrier_added() {
    let run = |program: Program, base: &GraphicsBase, shaders: &Shaders| {
        let counted = barriers_in(|| checked::run(&program, base, shaders).0)?;
        assert_eq!(counted, program.clone().barrier_counts());
        Ok(())
    };
    for setting in Setting::ALL {
        for mode in [Mode::Mending, Mode::Strict] {
            assert_silent(setting, mode, run, Sides::Two);
        }
    }
}

#[test]
fn one_sided_barriers_can_replace_all_barriers_events_and_transfers() {
    let run =
        |program: Program, base: &GraphicsBase, shaders: &Shaders| checked::run(&spelt_out(program), base, shaders).0;
    for setting in Setting::ALL {
        assert_silent(setting, Mode::Strict, run, Sides::One);
    }
}
