//! Which descriptors a shader's code reads and writes, whatever it declares.

use spirv::{Op, StorageClass};

use super::id_map::{IdMap, IdSet};
use super::module::Module;
use super::types::Type;
use super::variable::{Touch, Usage, Variable};
use crate::pipeline::spirv::{Instruction, atomic_operands};
use crate::sorted::sort_by_key;

/// Which descriptor of a binding something leads to.
#[derive(Clone, Copy)]
enum Element {
    /// It is the whole array so far.
    Unpicked,
    At(u32),
    /// It is picked at run time.
    Any,
}

/// Where a pointer or an image handle leads: the index of a variable, and its element.
type Target = (usize, Element);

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
    /// A write of a texel with this many components.
    WriteTexel(u32),
    Atomic {
        reads: bool,
        writes: bool,
    },
}

fn reads_image(op: Op) -> bool {
    let sparse = Op::ImageSparseSampleImplicitLod as u32..=Op::ImageSparseDrefGather as u32;
    (Op::ImageSampleImplicitLod as u32..=Op::ImageRead as u32).contains(&(op as u32))
        || sparse.contains(&(op as u32))
        || op == Op::ImageSparseRead
}

/// What the code does with each id, and whether it writes through a device address.
fn flows(module: &Module<'_>, code: &[Instruction<'_>]) -> (IdMap<Vec<Flow>>, bool) {
    let (mut parameters, mut function) = (IdMap::default(), 0);
    let (mut flows, mut writes_by_address) = (IdMap::default(), false);
    let mut add = |from: u32, flow| {
        writes_by_address |= matches!(flow, Flow::Write | Flow::Atomic { writes: true, .. })
            && module.class_of(from) == Some(StorageClass::PhysicalStorageBuffer);
        flows.push(from, flow)
    };
    for &instruction in code {
        match instruction {
            (Op::Function, &[_, id, ..]) => function = id,
            (Op::FunctionParameter, &[_, id]) => parameters.push(function, id),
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
                for (&argument, &parameter) in arguments.iter().zip(parameters.list(callee)) {
                    add(argument, Flow::To(parameter));
                }
            }
            (Op::Load, &[_, id, pointer, ..]) => add(pointer, Flow::LoadedTo(id)),
            (Op::Store, &[target, ..]) => add(target, Flow::Write),
            (Op::TraceRayKHR, &[structure, ..]) | (Op::RayQueryInitializeKHR, &[_, structure, ..]) => {
                add(structure, Flow::Read)
            }
            (Op::ImageWrite, &[image, _, texel, ..]) => {
                let components = if let Type::Numbers(numbers) = module.type_of(texel) { numbers.rows } else { 4 };
                add(image, Flow::WriteTexel(components));
            }
            (Op::CopyMemory, &[target, source, ..]) => {
                add(target, Flow::Write);
                add(source, Flow::Read);
            }
            // The instructions of GLSL that take a pointer, such as `modf`, store through it.
            (Op::ExtInst, &[_, _, _, 35 | 51, _, pointer]) => add(pointer, Flow::Write),
            (op, &[_, _, source, ..]) if reads_image(op) => add(source, Flow::Read),
            (op, _) if let Some(&[pointer, ..]) = atomic_operands(instruction) => {
                add(pointer, Flow::Atomic { reads: op != Op::AtomicStore, writes: op != Op::AtomicLoad });
            }
            _ => {}
        }
    }
    (flows, writes_by_address)
}

/// Notes a flow that ends in memory, and returns whether it reads and whether it writes.
fn note_access(usage: &mut Usage, flow: Flow) -> [bool; 2] {
    match flow {
        Flow::Atomic { reads, writes } => {
            usage.is_atomic = true;
            [reads, writes]
        }
        Flow::Write | Flow::WriteTexel(_) => {
            usage.writes = true;
            if let Flow::WriteTexel(components) = flow {
                usage.fewest_written_components = Some(components.min(usage.fewest_written_components.unwrap_or(4)));
            }
            [false, true]
        }
        _ => {
            usage.reads = true;
            [true, false]
        }
    }
}

/// Fills in each variable's usage and touches. An element that is picked at run time has no touch.
///
/// Returns whether the code also writes through a device address.
pub(super) fn find_touches(module: &Module<'_>, code: &[Instruction<'_>], variables: &mut [Variable]) -> bool {
    let (flows, writes_by_address) = flows(module, code);
    let whole = |(index, variable): (usize, &Variable)| {
        (
            variable.id,
            (index, if matches!(variable.ty, Type::Array { .. }) { Element::Unpicked } else { Element::At(0) }),
        )
    };
    let is_descriptor = |(_, variable): &(usize, &Variable)| {
        matches!(variable.class, StorageClass::UniformConstant | StorageClass::Uniform | StorageClass::StorageBuffer)
    };
    let mut pending: Vec<(u32, Target)> = variables.iter().enumerate().filter(is_descriptor).map(whole).collect();
    let mut seen = IdSet::default();
    while let Some((id, target @ (index, element))) = pending.pop() {
        let (kind, at) = match element {
            Element::Unpicked => (0, 0),
            Element::At(at) => (1, at),
            Element::Any => (2, 0),
        };
        if !seen.insert([id, index as u32, kind, at]) {
            continue;
        }
        let variable = &mut variables[index];
        for &flow in flows.list(id) {
            match (flow, element) {
                (Flow::IndexedTo(next, picked), Element::Unpicked) => {
                    let only = (variable.ty.elements() == 1).then_some(0);
                    let element = module.constants.get(picked).or(only).map_or(Element::Any, Element::At);
                    pending.push((next, (index, element)));
                }
                (Flow::To(next) | Flow::IndexedTo(next, _), _) => pending.push((next, target)),
                (Flow::LoadedTo(next), _) if variable.class == StorageClass::UniformConstant => {
                    pending.push((next, target))
                }
                _ => {
                    let [reads, writes] = note_access(&mut variable.usage, flow);
                    if let Element::At(element) = element {
                        variable.touches.extend(reads.then_some(Touch { element, writes: false }));
                        variable.touches.extend(writes.then_some(Touch { element, writes: true }));
                    }
                }
            }
        }
    }
    for variable in variables {
        sort_by_key(&mut variable.touches, |touch| *touch);
        variable.touches.dedup();
    }
    writes_by_address
}
