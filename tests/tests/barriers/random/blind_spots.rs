//! Restates what the layer overlooks in a valid program, in a form that it follows.

use super::program::*;
use crate::support::*;

pub fn spelt_out(mut program: Program) -> Program {
    let restate = |command: Command| match command {
        Command::Pass(mut pass) => {
            pass.subpasses.iter_mut().for_each(add_direct_draws);
            let [before, after] = [0, 1].map(|side| external_dependencies(&pass, side));
            [before, vec![Command::Pass(pass)], after].concat()
        }
        other => vec![other],
    };
    for recording in &mut program.recordings {
        recording.commands = recording.commands.drain(..).flat_map(restate).collect();
    }
    program
}

/// The specification gives a subpass dependency the scopes of a global memory barrier, but the layer applies it only
/// to the resources that it saw the pass use.
fn external_dependencies(pass: &PassPlan, side: usize) -> Vec<Command> {
    let external = pass.dependencies.iter().filter(|each| each.subpasses[side] == vk::SUBPASS_EXTERNAL);
    external.map(|each| Command::Barriers(vec![BarrierPlan::new(None, each.source, each.destination)])).collect()
}

/// The layer follows no fetch whose range only a buffer tells, so it takes a later write for a write after a write.
fn add_direct_draws(subpass: &mut SubpassPlan) {
    for draw in subpass.draws.clone().into_iter().filter(|draw| draw.indices.is_some() || draw.indirect.is_some()) {
        let direct = Draw { shaders: [Shader::Cover, Shader::Tint], descriptors: Vec::new(), indirect: None, ..draw };
        subpass.draws.extend([Draw { indices: None, ..direct.clone() }, direct]);
    }
}
