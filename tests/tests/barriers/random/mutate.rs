//! Removes or alters one barrier, dependency or wait.

use super::cell::{NOTHING_BEFORE, execution};
use super::program::*;
use crate::support::*;

pub struct Mutant {
    pub program: Program,
    pub change: String,
    /// Whether a render pass itself is wrong, which no barrier ahead of it need mend.
    pub has_wrong_pass: bool,
}

pub fn mutate(right: &Program, random: &mut fastrand::Rng) -> Mutant {
    loop {
        let mut program = right.clone();
        let choice = random.u8(..20);
        let change = match choice {
            0..11 => change_barrier(&mut program, random),
            11..13 => change_event(&mut program, random),
            13..16 => change_wait(&mut program, random),
            16 => drop_fence_wait(&mut program, random),
            _ => change_dependency(&mut program, random),
        };
        if let Some(change) = change {
            return Mutant { program, change, has_wrong_pass: choice > 16 };
        }
    }
}

fn pick<T>(choices: impl Iterator<Item = T>, random: &mut fastrand::Rng) -> Option<T> {
    random.choice(choices.collect::<Vec<_>>())
}

/// Weakens one of two sides, with stages that every queue and subpass has.
fn weaken(source: &mut Access, destination: &mut Access, random: &mut fastrand::Rng) -> &'static str {
    let (side, weaker, change) = match random.u8(..6) {
        0 => (source, NOTHING_BEFORE, "no source"),
        1 => (source, Access::INDIRECT, "another source"),
        2 => (destination, execution(Stage::BOTTOM_OF_PIPE), "no destination"),
        3 => (destination, Access::INDIRECT, "another destination"),
        4 => {
            let weaker = execution(source.stages());
            (source, weaker, "no source access")
        }
        _ => {
            let weaker = execution(destination.stages());
            (destination, weaker, "no destination access")
        }
    };
    *side = weaker.with_layout(side.layout());
    change
}

fn alter(barrier: &mut BarrierPlan, random: &mut fastrand::Rng) -> Option<&'static str> {
    let before = barrier.clone();
    let is_image = barrier.span.as_ref().is_some_and(|span| span.kind().is_image());
    let layout = random.choice([Layout::GENERAL, Layout::TRANSFER_SRC_OPTIMAL, Layout::SHADER_READ_ONLY_OPTIMAL])?;
    let change = match random.u8(..10) {
        0 if is_image => {
            barrier.source = barrier.source.with_layout(layout);
            "another old layout"
        }
        1 if is_image => {
            barrier.destination = barrier.destination.with_layout(layout);
            "another new layout"
        }
        2 if is_image => {
            barrier.source = barrier.source.with_layout(Layout::UNDEFINED);
            "a discard"
        }
        3 => {
            barrier.span = random.choice(Span::whole(barrier.span.as_ref()?.resource).cells());
            "another range"
        }
        4 => {
            barrier.span = Some(Span::whole(barrier.span.as_ref()?.resource));
            "the whole resource"
        }
        _ => weaken(&mut barrier.source, &mut barrier.destination, random),
    };
    (*barrier != before).then_some(change)
}

fn change_barrier(program: &mut Program, random: &mut fastrand::Rng) -> Option<String> {
    let lists =
        program.commands_mut().filter_map(|each| if let Command::Barriers(list) = each { Some(list) } else { None });
    let barriers = pick(lists, random)?;
    let index = random.usize(..barriers.len());
    let before = barriers[index].clone();
    let change = if random.u8(..3) == 0 {
        barriers.remove(index);
        "removed"
    } else {
        alter(&mut barriers[index], random)?
    };
    Some(format!("{}, {change}: {before:?}", if before.released_by.is_some() { "transfer" } else { "barrier" }))
}

fn change_event(program: &mut Program, random: &mut fastrand::Rng) -> Option<String> {
    let event = random.choice(0..program.event_count)?;
    let is_set = |command: &Command| matches!(command, Command::SetEvent(own, _) if *own == event);
    let is_wait = |command: &Command| matches!(command, Command::WaitEvent(own, _) if *own == event);
    let commands = program.recordings.iter_mut().map(|each| &mut each.commands).find(|each| each.iter().any(is_set))?;
    let (set, wait) = (commands.iter().position(is_set)?, commands.iter().position(is_wait)?);
    let change = match (random.u8(..3), &mut commands[wait]) {
        (0, Command::WaitEvent(_, barrier)) => {
            let change = alter(barrier, random)?;
            commands[set] = Command::SetEvent(event, barrier.source.stages());
            change
        }
        (1, _) => {
            commands[..=set].rotate_right(1);
            "set too early"
        }
        _ => {
            commands.remove(wait);
            "removed"
        }
    };
    Some(format!("event, {change}: {event}"))
}

fn change_wait(program: &mut Program, random: &mut fastrand::Rng) -> Option<String> {
    let (waiter, submit) =
        pick(program.submits.iter_mut().enumerate().filter(|(_, each)| !each.waits.is_empty()), random)?;
    let index = random.usize(..submit.waits.len());
    let before = submit.waits[index].clone();
    let change = if random.bool() {
        submit.waits.remove(index);
        "removed"
    } else {
        let stages = [Stage::TRANSFER, Stage::COMPUTE_SHADER, Stage::BOTTOM_OF_PIPE];
        submit.waits[index].stages = random.choice(stages).filter(|&stages| stages != before.stages)?;
        "another stage"
    };
    Some(format!("semaphore, {change}: {before:?} of submit {waiter}"))
}

fn drop_fence_wait(program: &mut Program, random: &mut fastrand::Rng) -> Option<String> {
    let submit = pick(program.submits.iter_mut().filter(|each| each.after_fence.is_some()), random)?;
    Some(format!("fence, removed: that of submit {}", submit.after_fence.take()?))
}

fn change_dependency(program: &mut Program, random: &mut fastrand::Rng) -> Option<String> {
    let passes =
        program.commands_mut().filter_map(|each| if let Command::Pass(pass) = each { Some(pass) } else { None });
    let dependencies = &mut pick(passes, random)?.dependencies;
    let index = random.choice(0..dependencies.len())?;
    let before = dependencies[index].clone();
    let change = if random.bool() {
        dependencies.remove(index);
        "removed"
    } else {
        let DependencyPlan { source, destination, .. } = &mut dependencies[index];
        weaken(source, destination, random)
    };
    // A transition into a subpass is made visible by every dependency into it, but the layer heeds only external ones.
    let is_into_second = |each: &DependencyPlan| each.subpasses == [vk::SUBPASS_EXTERNAL, 1];
    if is_into_second(&before) && !change.contains("source") && dependencies.iter().any(is_into_second) {
        return None;
    }
    Some(format!("dependency, {change}: {before:?}"))
}
