//! What one entry point of a module declares and uses, with its constants worked out.

use ash::vk::ShaderStageFlags as Stage;
use spirv::{BuiltIn, Decoration, ExecutionMode, ExecutionModel, Op, StorageClass};

use super::annotations::Annotations;
use super::constants::Constants;
use super::id_map::{IdMap, IdSet};
use super::module::Module;
use super::stage_of;
use super::touches::find_touches;
use super::types::Type;
use super::variable::Variable;
use crate::error::{Result, bail};
use crate::pipeline::spirv::{Instruction, literal_string};

pub(super) struct Entry {
    pub model: Option<ExecutionModel>,
    pub function: u32,
    /// The inputs and outputs that it lists, and the other variables that its code uses.
    pub variables: Vec<Variable>,
    /// Each execution mode with its numbers. A `WorkgroupSize` constant comes first, as `LocalSize`.
    pub modes: Vec<(ExecutionMode, Vec<u32>)>,
    pub writes_point_size: bool,
    pub writes_primitive_id: bool,
    pub writes_by_address: bool,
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
        Op::EmitMeshTasksEXT => 3..4,
        Op::ExtInst => 4..operands.len(),
        _ => 0..0,
    };
    operands.get(part).unwrap_or_default()
}

/// The instructions of a function and of every function that it can reach.
pub(crate) fn reachable<'a>(functions: &[Instruction<'a>], root: u32) -> Vec<Instruction<'a>> {
    let mut bodies = IdMap::default();
    let (mut start, mut function) = (0, 0);
    for (index, &instruction) in functions.iter().enumerate() {
        match instruction {
            (Op::Function, &[_, id, ..]) => (start, function) = (index, id),
            (Op::FunctionEnd, _) => bodies.insert(function, (start as u32, index as u32 + 1)),
            _ => {}
        }
    }
    let (mut pending, mut seen, mut found) = (vec![root], IdSet::default(), Vec::new());
    while let Some(function) = pending.pop() {
        let (true, Some(&(start, end))) = (seen.insert(function), bodies.get(function)) else { continue };
        for &instruction in &functions[start as usize..end as usize] {
            if let (Op::FunctionCall, &[_, _, callee, ..]) = instruction {
                pending.push(callee);
            }
            found.push(instruction);
        }
    }
    found
}

/// The execution model of the entry point with this name, its function, and the variables that it lists.
fn find<'a>(globals: &[Instruction<'a>], wanted: &str, stage: Option<Stage>) -> Result<(u32, u32, &'a [u32])> {
    let mut names = Vec::new();
    for &(op, operands) in globals {
        if let (Op::EntryPoint, [model, function, rest @ ..]) = (op, operands)
            && (stage.is_none() || stage_of(ExecutionModel::from_u32(*model)).ok() == stage)
        {
            let name = literal_string(rest);
            if name == wanted.as_bytes() {
                return Ok((*model, *function, rest.get(name.len() / 4 + 1..).unwrap_or_default()));
            }
            names.push(String::from_utf8_lossy(&name).into_owned());
        }
    }
    bail!(Shader, "the shader has no entry point {wanted:?}"; "pass one of {names:?} to `ShaderStage::entry`, or use `ShaderModule::entry_points`")
}

impl Entry {
    pub fn of(module: &Module<'_>, name: &str, stage: Option<Stage>) -> Result<Self> {
        let Module { annotations, constants, .. } = module;
        let (model, function, interface) = find(module.globals(), name, stage)?;
        let code = reachable(module.functions(), function);
        let mut used = IdSet::default();
        for &(op, operands) in &code {
            for &pointer in pointers(op, operands) {
                used.insert(pointer);
            }
        }

        let mut variables = Vec::new();
        for &instruction in module.globals() {
            if let (Op::Variable, &[pointer_type, id, ..]) = instruction
                && let Some((class, ty)) = module.target_of_type(pointer_type)
            {
                let is_varying = matches!(class, StorageClass::Input | StorageClass::Output);
                let is_used = used.contains(id);
                if if is_varying { interface.contains(&id) } else { is_used } {
                    variables.push(Variable { id, class, ty, is_used, touches: Vec::new(), usage: Default::default() });
                }
            }
        }
        let writes_by_address = find_touches(module, &code, &mut variables);
        Ok(Self {
            model: ExecutionModel::from_u32(model),
            function,
            modes: modes(module.globals(), function, annotations, constants),
            writes_point_size: writes_built_in(BuiltIn::PointSize, module, &code, &variables),
            writes_primitive_id: writes_built_in(BuiltIn::PrimitiveId, module, &code, &variables),
            writes_by_address,
            variables,
        })
    }
}

fn is_built_in(annotations: &Annotations, id: u32, member: Option<u32>, which: BuiltIn) -> bool {
    annotations.decoration(id, member, Decoration::BuiltIn) == Some(which as u32)
}

fn writes_built_in(which: BuiltIn, module: &Module<'_>, code: &[Instruction<'_>], variables: &[Variable]) -> bool {
    let is_meant = |id, member| is_built_in(&module.annotations, id, member, which);
    let output = |id| variables.iter().find(|variable| variable.id == id && variable.class == StorageClass::Output);
    code.iter().any(|&instruction| match instruction {
        (Op::Store, &[target, ..]) => is_meant(target, None),
        (Op::AccessChain | Op::InBoundsAccessChain, &[_, _, base, .., index]) if let Some(output) = output(base) => {
            is_meant(base, None)
                || matches!(output.ty.innermost(), Type::Struct { id, .. } if is_meant(*id, module.constants.get(index)))
        }
        _ => false,
    })
}

fn modes(
    globals: &[Instruction<'_>],
    function: u32,
    annotations: &Annotations,
    constants: &Constants,
) -> Vec<(ExecutionMode, Vec<u32>)> {
    let mut modes = Vec::new();
    for &(op, operands) in globals {
        match (op, operands) {
            (Op::ConstantComposite | Op::SpecConstantComposite, &[_, id, ..])
                if is_built_in(annotations, id, None, BuiltIn::WorkgroupSize)
                    && let Some(size) = constants.vector(id) =>
            {
                modes.insert(0, (ExecutionMode::LocalSize, size));
            }
            (Op::ExecutionMode | Op::ExecutionModeId, [target, mode, rest @ ..]) if *target == function => {
                let number =
                    |&word: &u32| if op == Op::ExecutionMode { word } else { constants.get(word).unwrap_or(0) };
                modes.extend(ExecutionMode::from_u32(*mode).map(|mode| (mode, rest.iter().map(number).collect())));
            }
            _ => {}
        }
    }
    modes
}
