//! With one barrier, dependency or wait changed, the library objects whenever the layer does, and mends what it can.

use std::collections::BTreeMap;

use lab::Finished;

use super::blind_spots::spelt_out;
use super::mutate::{Mutant, mutate};
use super::program::{Program, Sides};
use super::setting::{Setting, variable};
use super::{checked, unchecked};
use crate::support::*;

const PROGRAMS: u64 = 20;
const MUTANTS_PER_PROGRAM: u64 = 10;

/// Each with the variables that pick it alone.
fn mutants(setting: Setting) -> impl Iterator<Item = (String, Mutant)> {
    setting.programs(PROGRAMS).flat_map(|(seed, program)| {
        let (right, mut random) = (program.with_sides(Sides::Two), fastrand::Rng::with_seed(!seed));
        (0..MUTANTS_PER_PROGRAM)
            .map(move |index| (index, mutate(&right, &mut random)))
            .filter(|(index, _)| variable("LAB_MUTANT").is_none_or(|wanted| wanted == *index))
            .map(move |(index, mutant)| (format!("LAB_SEED={seed} LAB_MUTANT={index}"), mutant))
    })
}

/// What one run made of one mutant. A child prints the numbers for its parent.
#[derive(Debug, Default)]
struct Verdict {
    /// The layer's messages.
    messages: u64,
    /// Those that are not of a race inside a pass, which no barrier can reach.
    mendable: u64,
    /// Those that remain with [`spelt_out`], and so are no false alarm of the layer's.
    confirmed: u64,
    /// The library's warnings and refusals.
    objections: u64,
    /// All that the child printed meanwhile.
    output: String,
}

const VERDICT: &str = "verdict:";

/// Runs a mutant through the library, or through raw `ash` if there is no mode.
fn try_mutant(
    program: &Program,
    has_wrong_pass: bool,
    mode: Option<Mode>,
    base: &GraphicsBase,
    shaders: &Shaders,
) -> Verdict {
    let (messages, warnings) = (Validation::message_count(), Barrier::warning_count());
    let (outcome, in_passes) = match mode {
        Some(_) => checked::run(program, base, shaders),
        None => (unchecked::run(program, base, shaders), Default::default()),
    };
    if let Err(error) = &outcome {
        println!("{error}");
        assert_eq!(error.kind(), ErrorKind::Synchronization, "{program}");
    }
    let messages = Validation::message_count() - messages;
    let objections = Barrier::warning_count() - warnings + u64::from(outcome.is_err());
    let beyond_mending = match objections {
        0 => 0,
        // The layer objects to a wrong pass again at each submit.
        _ if has_wrong_pass && in_passes.in_all > 0 => messages,
        _ => in_passes.after_first_draw,
    };
    Verdict { messages, mendable: messages - beyond_mending, objections, ..Verdict::default() }
}

/// Runs every mutant in a process of its own kind, since raw doors make the library trust what they may have touched.
fn verdicts(setting: Setting, mode: Option<Mode>) -> Option<(Finished, Vec<Verdict>)> {
    let body = || {
        let (_guard, base) = setting.start(mode.unwrap_or(Mode::Strict))?;
        let shaders = Shaders::new()?;
        for (_, Mutant { program, has_wrong_pass, .. }) in mutants(setting) {
            let run = |program: &Program| try_mutant(program, has_wrong_pass, mode, &base, &shaders);
            let Verdict { messages, mendable, objections, .. } = run(&program);
            let confirmed = if mendable > 0 { run(&spelt_out(program)).mendable } else { 0 };
            println!("{VERDICT} {messages} {mendable} {confirmed} {objections}");
        }
        Ok(())
    };
    let finished = setting.lab().run_unchecked(body).pop()?;
    assert!(finished.status.success(), "{}", finished.output);
    let (mut verdicts, mut rest) = (Vec::new(), finished.output.as_str());
    while let Some((output, after)) = rest.split_once(VERDICT) {
        let (line, after) = after.split_once('\n').unwrap();
        let numbers: Vec<u64> = line.split_whitespace().map(|word| word.parse().unwrap()).collect();
        let [messages, mendable, confirmed, objections] = numbers.try_into().unwrap();
        verdicts.push(Verdict { messages, mendable, confirmed, objections, output: output.to_owned() });
        rest = after;
    }
    assert_eq!(verdicts.len(), mutants(setting).count(), "{}", finished.output);
    assert!(!rest.contains("Validation"), "the layer spoke outside any mutant:\n{rest}");
    Some((finished, verdicts))
}

fn fault_in(unchecked: &Verdict, mended: &Verdict, strict: &Verdict) -> Option<&'static str> {
    if unchecked.confirmed > 0 && mended.objections == 0 {
        Some("the layer objects, and the library does not")
    } else if mended.confirmed > 0 {
        Some("the layer objects to what was mended")
    } else if (strict.objections > 0) != (mended.objections > 0) {
        Some("strict mode and the default disagree")
    } else if strict.confirmed > 0 {
        Some("the layer objects to what strict mode let through")
    } else {
        None
    }
}

fn judge_mutants(setting: Setting) {
    let runs = [None, Some(Mode::Mending), Some(Mode::Strict)].map(|mode| verdicts(setting, mode));
    let [(_, unchecked), (mending_run, mended), (strict_run, strict)] = runs.map(Option::unwrap);
    // For each kind of change: the mutants, those that the layer objects to, and those that only the library does.
    let mut tally = BTreeMap::<String, [usize; 3]>::new();
    let (mut faults, mut excused) = (0, 0);
    for (index, (name, Mutant { program, change, .. })) in mutants(setting).enumerate() {
        let [unchecked, mended, strict] = [&unchecked[index], &mended[index], &strict[index]];
        let counts = tally.entry(change.split(':').next().unwrap().to_owned()).or_default();
        counts[0] += 1;
        counts[1] += usize::from(unchecked.messages > 0);
        if unchecked.messages == 0 && mended.objections > 0 {
            counts[2] += 1;
            println!("only the library objects to {name} ({change}): {}", strict.output.trim());
        }
        if (unchecked.messages > 0 && mended.objections == 0) || mended.mendable > 0 {
            excused += 1;
            println!("the layer may have overlooked a dependency in {name} ({change})");
        }
        if let Some(fault) = fault_in(unchecked, mended, strict) {
            faults += 1;
            println!("{name}: {fault}\n{change}\n{program}");
            println!("unchecked: {}\nmended: {}\nstrict: {}", unchecked.output, mended.output, strict.output);
        }
    }
    let [total, by_layer, by_library] =
        std::array::from_fn(|column| tally.values().map(|row| row[column]).sum::<usize>());
    tally.iter().for_each(|(change, counts)| println!("{change}: {counts:?}"));
    println!("{total} mutants: the layer objects to {by_layer}, and the library to {by_library} more");
    assert_eq!(faults, 0);
    assert!(excused * 25 <= total, "{excused} disagreements are too many to blame on the layer");
    for run in [mending_run, strict_run] {
        assert!(run.report().violations().is_empty(), "{:#?}", run.report().violations());
    }
    assert!(by_layer * 3 >= total, "too few mutants are wrong to prove anything");
}

#[test]
fn what_the_layer_objects_to_is_caught_and_mended_on_one_family() {
    judge_mutants(Setting::OneFamily);
}

#[test]
fn what_the_layer_objects_to_is_caught_and_mended_across_families() {
    judge_mutants(Setting::TwoFamilies);
}

#[test]
fn what_the_layer_objects_to_is_caught_and_mended_in_a_window() {
    judge_mutants(Setting::TwoFamiliesInWindow);
}
