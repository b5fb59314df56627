//! What a warning suggests is pasted in, compiles, and ends the warning.

mod barriers;
mod dependencies;
mod queues;

use crate::support::*;

/// A child prints this before each thing that its warning must say.
const WANTED: &str = "the warning must say: ";

/// A fix as the warning spells it. The program has it in strict mode, and goes without it by default.
macro_rules! pasted {
    ($rig:ident, $($fix:tt)+) => {{
        $crate::suggestions::want(concat!("`", stringify!($($fix)+), "`"));
        if $rig.mode == Mode::Strict { Some($($fix)+) } else { None }
    }};
}

/// [`pasted`], for a fix that is a method call on `value`.
macro_rules! pasted_call {
    ($rig:ident, $value:expr, $($fix:tt)+) => {{
        $crate::suggestions::want(concat!("`", stringify!($($fix)+), "`"));
        if $rig.mode == Mode::Strict { Some($value $($fix)+) } else { None }
    }};
}
use {pasted, pasted_call};

fn want(text: &str) {
    println!("{WANTED}{}", squeezed(text));
}

/// Marks a line that the warning must name.
#[track_caller]
fn blamed<T>(value: T) -> T {
    let line = std::panic::Location::caller();
    want(&format!("at {}:{}", line.file(), line.line()));
    value
}

/// Without white space, or the trailing commas that `rustfmt` adds.
fn squeezed(text: &str) -> String {
    text.split_whitespace().collect::<String>().replace(",)", ")")
}

/// Runs a program without its fix, where it must warn, and with it, where it must be silent in strict mode.
#[track_caller]
fn assert_taught(lab: Lab, resource: &str, program: impl Fn(&Rig) -> Result<()>) {
    let body = || {
        Rig::headless(Mode::Mending, |rig| {
            assert!(rig.count_warnings(|| program(rig))? > 0, "the slip was missed");
            Ok(())
        })?;
        let messages = Validation::message_count();
        Rig::headless(Mode::Strict, &program)?;
        assert_eq!(Validation::message_count(), messages, "the layer objects to the fixed program");
        Ok(())
    };
    for finished in lab.run_unchecked(body) {
        finished.assert_clean();
        let output = &finished.output;
        let [warning, later @ ..] = &warnings_in(output)[..] else {
            panic!(
                "nothing was logged:
{output}"
            )
        };
        // Only a slip that stands can trouble later lines too.
        assert!(later.iter().all(|each| each.contains("No barrier could be added")), "{output}");
        let wanted: Vec<_> = output.lines().filter_map(|line| line.strip_prefix(WANTED)).collect();
        assert!(wanted.iter().any(|text| text.starts_with('`')), "the program has no fix:\n{output}");
        for text in wanted.into_iter().chain([squeezed(&format!("{resource:?}")).as_str()]) {
            assert!(squeezed(warning).contains(text), "{text} should be in:\n{warning}");
        }
    }
}
