//! Which descriptors a shader's code reads and writes, whatever it declares.

use std::collections::{HashMap, HashSet};

use spirv::{Op, StorageClass};

use super::constants::Constants;
use super::entry::Variable;
use super::types::Type;
use crate::pipeline::spirv::Instruction;

/// A read or a write of one descriptor of a binding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Touch {
    pub element: u32,
    pub writes: bool,
}

/// Where a pointer or an image handle leads: the index of a variable, and its element once that has been picked.
type Target = (usize, Option<u32>);

/// How a target passes from one id to the next.
#[derive(Clone, Copy)]
enum Flow {
    To(u32),
    /// By an access chain with this first index.
    IndexedTo(u32, u32),
    /// By a load, which passes on a handle, and reads a buffer.
    LoadedTo(u32),
    Read,
    Write,
}

fn reads_image(op: Op) -> bool {
    let sparse = Op::ImageSparseSampleImplicitLod as u32..=Op::ImageSparseDrefGather as u32;
    (Op::ImageSampleImplicitLod as u32..=Op::ImageRead as u32).contains(&(op as u32))
        || sparse.contains(&(op as u32))
        || op == Op::ImageSparseRead
}

fn is_atomic_update(op: Op) -> bool {
    (Op::AtomicExchange as u32..=Op::AtomicXor as u32).contains(&(op as u32))
        || matches!(op, Op::AtomicFAddEXT | Op::AtomicFMinEXT | Op::AtomicFMaxEXT)
}

/// What the code does with each id.
fn flows(code: &[Instruction<'_>]) -> HashMap<u32, Vec<Flow>> {
    let (mut parameters, mut function) = (HashMap::<u32, Vec<u32>>::new(), 0);
    let mut flows = HashMap::<u32, Vec<Flow>>::new();
    let mut add = |from: u32, flow| flows.entry(from).or_default().push(flow);
    for &instruction in code {
        match instruction {
            (Op::Function, &[_, id, ..]) => function = id,
            (Op::FunctionParameter, &[_, id]) => parameters.entry(function).or_default().push(id),
            // A function's own id stands for what it returns.
            (Op::ReturnValue, &[value]) => add(value, Flow::To(function)),
            _ => {}
        }
    }
    for &instruction in code {
        match instruction {
            (Op::AccessChain | Op::InBoundsAccessChain, &[_, id, base, index, ..]) => {
                add(base, Flow::IndexedTo(id, index));
            }
            (Op::AccessChain | Op::InBoundsAccessChain | Op::PtrAccessChain, &[_, id, from, ..])
            | (Op::CopyObject | Op::SampledImage | Op::Image | Op::ImageTexelPointer, &[_, id, from, ..]) => {
                add(from, Flow::To(id));
            }
            (Op::Select | Op::Phi, &[_, id, ref choices @ ..]) => {
                choices.iter().for_each(|&from| add(from, Flow::To(id)))
            }
            (Op::FunctionCall, &[_, id, callee, ref arguments @ ..]) => {
                add(callee, Flow::To(id));
                for (&argument, &parameter) in arguments.iter().zip(parameters.get(&callee).into_iter().flatten()) {
                    add(argument, Flow::To(parameter));
                }
            }
            (Op::Load, &[_, id, pointer, ..]) => add(pointer, Flow::LoadedTo(id)),
            (Op::Store | Op::AtomicStore | Op::ImageWrite, &[target, ..]) => add(target, Flow::Write),
            (Op::CopyMemory, &[target, source, ..]) => {
                add(target, Flow::Write);
                add(source, Flow::Read);
            }
            // The instructions of GLSL that take a pointer, such as `modf`, store through it.
            (Op::ExtInst, &[_, _, _, 35 | 51, _, pointer]) => add(pointer, Flow::Write),
            (op, &[_, _, source, ..]) if reads_image(op) || op == Op::AtomicLoad => add(source, Flow::Read),
            (op, &[_, _, pointer, ..]) if is_atomic_update(op) => {
                add(pointer, Flow::Read);
                add(pointer, Flow::Write);
            }
            _ => {}
        }
    }
    flows
}

/// Fills in each variable's touches. An element that is picked at run time has none, since it might be any.
pub(super) fn find_touches(code: &[Instruction<'_>], variables: &mut [Variable], constants: &Constants) {
    let flows = flows(code);
    let whole = |(index, variable): (usize, &Variable)| {
        (variable.id, (index, (!matches!(variable.ty, Type::Array { .. })).then_some(0)))
    };
    let is_descriptor = |(_, variable): &(usize, &Variable)| {
        matches!(variable.class, StorageClass::UniformConstant | StorageClass::Uniform | StorageClass::StorageBuffer)
    };
    let mut pending: Vec<(u32, Target)> = variables.iter().enumerate().filter(is_descriptor).map(whole).collect();
    let mut seen = HashSet::new();
    while let Some((id, target @ (index, element))) = pending.pop() {
        if !seen.insert((id, target)) {
            continue;
        }
        let variable = &mut variables[index];
        for &flow in flows.get(&id).into_iter().flatten() {
            match (flow, element) {
                (Flow::IndexedTo(next, picked), None) => {
                    let only = (variable.ty.elements() == 1).then_some(0);
                    pending.extend(constants.get(picked).or(only).map(|element| (next, (index, Some(element)))));
                }
                (Flow::To(next) | Flow::IndexedTo(next, _), _) => pending.push((next, target)),
                (Flow::LoadedTo(next), _) if variable.class == StorageClass::UniformConstant => {
                    pending.push((next, target))
                }
                (Flow::LoadedTo(_) | Flow::Read, Some(element)) => {
                    variable.touches.push(Touch { element, writes: false })
                }
                (Flow::Write, Some(element)) => variable.touches.push(Touch { element, writes: true }),
                (_, None) => {}
            }
        }
    }
    for variable in variables {
        variable.touches.sort_unstable();
        variable.touches.dedup();
    }
}
