//! Cuts a module down to what one entry point declares and uses, with its constants worked out.
//!
//! The reflection crate cannot evaluate every constant expression and misses some uses of a variable, so it is
//! given only the declarations that are left.

use std::collections::{HashMap, HashSet};

use spirq::spirv::{BuiltIn, Decoration, ExecutionMode, Op, StorageClass};

use super::constants::{Constants, Specialization};
use super::spirv::{HEADER_WORDS, Instruction, instructions};
use crate::error::{Result, bail};

#[derive(Default)]
pub(super) struct Entry {
    /// A module with this entry point alone, no functions, and only plain 32-bit integer constants.
    pub declarations: Vec<u32>,
    /// Each execution mode with its numbers. A `WorkgroupSize` constant comes first, as `LocalSize`.
    pub modes: Vec<(ExecutionMode, Vec<u32>)>,
    pub writes_point_size: bool,
    /// By id, member and decoration: its first number, or 0.
    decorations: HashMap<(u32, Option<u32>, u32), u32>,
    /// From a variable to its pointer type, from that to its pointee, and from an array to its element.
    inner: HashMap<u32, u32>,
}

/// The operands that can be a global variable. The others can be literals that happen to equal an id.
fn pointers(op: Op, operands: &[u32]) -> &[u32] {
    let part = match op {
        Op::Store | Op::CopyMemory => 0..2,
        Op::ReturnValue | Op::AtomicStore => 0..1,
        Op::Load | Op::ArrayLength | Op::ImageTexelPointer | Op::CopyObject => 2..3,
        Op::AccessChain | Op::InBoundsAccessChain | Op::PtrAccessChain => 2..3,
        Op::AtomicFAddEXT | Op::AtomicFMinEXT | Op::AtomicFMaxEXT => 2..3,
        _ if (Op::AtomicLoad as u32..=Op::AtomicXor as u32).contains(&(op as u32)) => 2..3,
        Op::FunctionCall | Op::Select | Op::Phi | Op::PtrEqual | Op::PtrNotEqual | Op::PtrDiff => 2..operands.len(),
        Op::ExtInst => 4..operands.len(),
        _ => 0..0,
    };
    operands.get(part).unwrap_or_default()
}

/// The instructions of a function and of every function that it can reach.
fn reachable<'a>(functions: &[Instruction<'a>], root: u32) -> Vec<Instruction<'a>> {
    let mut bodies: HashMap<_, _> = functions
        .split_inclusive(|(op, _)| *op == Op::FunctionEnd)
        .filter_map(|body| Some((*body.iter().find(|(op, _)| *op == Op::Function)?.1.get(1)?, body)))
        .collect();
    let (mut pending, mut found) = (vec![root], Vec::new());
    while let Some(function) = pending.pop() {
        let body = bodies.remove(&function).unwrap_or_default();
        pending.extend(body.iter().filter(|(op, _)| *op == Op::FunctionCall).filter_map(|(_, call)| call.get(2)));
        found.extend(body);
    }
    found
}

/// The operands of the `OpEntryPoint` with this name, its function, and the variables that it lists.
fn find<'a>(globals: &[Instruction<'a>], wanted: &str) -> Result<(&'a [u32], u32, &'a [u32])> {
    let mut names = Vec::new();
    for &(op, operands) in globals {
        if let (Op::EntryPoint, [_, function, rest @ ..]) = (op, operands) {
            let name: Vec<_> = rest.iter().flat_map(|word| word.to_le_bytes()).take_while(|&byte| byte != 0).collect();
            if name == wanted.as_bytes() {
                return Ok((operands, *function, rest.get(name.len() / 4 + 1..).unwrap_or_default()));
            }
            names.push(String::from_utf8_lossy(&name).into_owned());
        }
    }
    bail!(Shader, "the shader has no entry point {wanted:?}"; "pass one of {names:?} to `ShaderStage::entry`")
}

impl Entry {
    pub fn of(words: &[u32], name: &str, specialization: &Specialization) -> Result<Self> {
        let all = instructions(words)?;
        let (globals, functions) = all.split_at(all.iter().position(|(op, _)| *op == Op::Function).unwrap_or(0));
        let (entry_point, function, interface) = find(globals, name)?;
        let code = reachable(functions, function);
        let used: HashSet<_> = code.iter().flat_map(|&(op, operands)| pointers(op, operands)).copied().collect();

        let mut entry = Self { declarations: words[..HEADER_WORDS].to_vec(), ..Self::default() };
        let (mut constants, mut word_types, mut outputs) = (Constants::default(), HashSet::new(), HashSet::new());
        for &(op, operands) in globals {
            let constant_id = operands.get(1).and_then(|&id| entry.decoration(id, None, Decoration::SpecId));
            constants.learn(op, operands, constant_id.and_then(|id| specialization.get_key_value(&id)))?;
            entry.note(op, operands);
            match (op, operands) {
                (Op::EntryPoint, _) if operands == entry_point => entry.declare(op, operands),
                (Op::Variable, &[_, id, class, ..]) => {
                    let is_output = class == StorageClass::Output as u32;
                    outputs.extend(is_output.then_some(id));
                    let is_varying = is_output || class == StorageClass::Input as u32;
                    if if is_varying { interface.contains(&id) } else { used.contains(&id) } {
                        entry.declare(op, operands);
                    }
                }
                (Op::Constant | Op::SpecConstant | Op::SpecConstantOp, &[ty, id, ..]) if word_types.contains(&ty) => {
                    constants.get(id).into_iter().for_each(|value| entry.declare(Op::Constant, &[ty, id, value]));
                }
                (Op::MemoryModel | Op::Name | Op::MemberName | Op::Decorate | Op::MemberDecorate, _) => {
                    entry.declare(op, operands);
                }
                _ if (Op::TypeVoid as u32..=Op::TypeForwardPointer as u32).contains(&(op as u32))
                    || op == Op::TypeAccelerationStructureKHR =>
                {
                    if let (Op::TypeInt, &[id, 32, _]) = (op, operands) {
                        word_types.insert(id);
                    }
                    entry.declare(op, operands);
                }
                _ => {}
            }
        }
        entry.read_modes(globals, function, &constants);
        let is_point_size =
            |id, member| entry.decoration(id, member, Decoration::BuiltIn) == Some(BuiltIn::PointSize as u32);
        let writes_point_size = code.iter().any(|&instruction| match instruction {
            (Op::Store, &[target, ..]) => is_point_size(target, None),
            (Op::AccessChain | Op::InBoundsAccessChain, &[_, _, base, .., index]) if outputs.contains(&base) => {
                is_point_size(base, None) || is_point_size(entry.innermost_type(base), constants.get(index))
            }
            _ => false,
        });
        Ok(Self { writes_point_size, ..entry })
    }

    pub fn decoration(&self, id: u32, member: Option<u32>, which: Decoration) -> Option<u32> {
        self.decorations.get(&(id, member, which as u32)).copied()
    }

    /// The type of a variable, beneath any arrays.
    pub fn innermost_type(&self, variable: u32) -> u32 {
        let chain = std::iter::successors(Some(variable), |id| self.inner.get(id).copied());
        chain.take(self.inner.len() + 1).last().unwrap_or(variable)
    }

    fn declare(&mut self, op: Op, operands: &[u32]) {
        self.declarations.push((operands.len() as u32 + 1) << 16 | op as u32);
        self.declarations.extend(operands);
    }

    fn note(&mut self, op: Op, operands: &[u32]) {
        let first = |numbers: &[u32]| numbers.first().copied().unwrap_or(0);
        match (op, operands) {
            (Op::Decorate, [id, which, rest @ ..]) => self.decorations.insert((*id, None, *which), first(rest)),
            (Op::MemberDecorate, [id, member, which, rest @ ..]) => {
                self.decorations.insert((*id, Some(*member), *which), first(rest))
            }
            (Op::Variable, &[inner, id, ..])
            | (Op::TypePointer, &[id, _, inner])
            | (Op::TypeArray, &[id, inner, _]) => self.inner.insert(id, inner),
            _ => None,
        };
    }

    fn read_modes(&mut self, globals: &[Instruction<'_>], function: u32, constants: &Constants) {
        let is_size = |id| self.decoration(id, None, Decoration::BuiltIn) == Some(BuiltIn::WorkgroupSize as u32);
        let size = self.decorations.keys().find(|(id, ..)| is_size(*id)).and_then(|(id, ..)| constants.vector(*id));
        self.modes.extend(size.map(|size| (ExecutionMode::LocalSize, size)));
        for &(op, operands) in globals {
            if let (Op::ExecutionMode | Op::ExecutionModeId, [target, mode, rest @ ..]) = (op, operands)
                && *target == function
            {
                let number =
                    |&word: &u32| if op == Op::ExecutionMode { word } else { constants.get(word).unwrap_or(0) };
                self.modes.extend(ExecutionMode::from_u32(*mode).map(|mode| (mode, rest.iter().map(number).collect())));
            }
        }
    }
}
