//! Instructions that name the elements of an array whose length specialisation can change.

use spirv::Op;

use crate::error::{Result, ensure};
use crate::pipeline::reflect::{Module, Type};
use crate::pipeline::spirv::Instruction;

/// 06849.
pub(super) fn check_lengths(module: &Module<'_>, instruction: Instruction<'_>) -> Result<()> {
    match instruction {
        (Op::CompositeExtract, [_, _, composite, path @ ..])
        | (Op::CompositeInsert, [_, _, _, composite, path @ ..]) => check_path(&module.type_of(*composite), path),
        (Op::SpecConstantOp, &[_, _, op, composite, ref path @ ..]) if op == Op::CompositeExtract as u32 => {
            check_path(&module.type_of(composite), path)
        }
        (Op::CompositeConstruct | Op::ConstantComposite | Op::SpecConstantComposite, [ty, _, parts @ ..]) => {
            let Type::Array { length: Some(length), .. } = module.types.get(*ty) else { return Ok(()) };
            ensure!(parts.len() == length as usize, Shader,
                "specialisation gives an array {length} elements, and the shader lists {} for it", parts.len();
                "fill the array in a loop, or leave that constant as it is");
            Ok(())
        }
        (Op::CopyLogical, &[ty, _, source]) => {
            ensure!(have_same_lengths(&module.types.get(ty), &module.type_of(source)), Shader,
                "specialisation gives different lengths to two arrays that the shader copies between";
                "size both with one constant");
            Ok(())
        }
        _ => Ok(()),
    }
}

fn check_path(mut ty: &Type, path: &[u32]) -> Result<()> {
    for &index in path {
        ty = match ty {
            Type::Array { element, length, .. } => {
                let length = length.unwrap_or(u32::MAX);
                ensure!(index < length, Shader,
                    "specialisation gives an array {length} elements, and the shader names element {index}";
                    "give that constant a larger value");
                element
            }
            Type::Struct { members, .. } if let Some(member) = members.get(index as usize) => member,
            _ => break,
        };
    }
    Ok(())
}

fn have_same_lengths(one: &Type, other: &Type) -> bool {
    match (one, other) {
        (Type::Array { element, length, .. }, Type::Array { element: other_element, length: other_length, .. }) => {
            length == other_length && have_same_lengths(element, other_element)
        }
        (Type::Struct { members, .. }, Type::Struct { members: other_members, .. }) => {
            members.iter().zip(other_members.iter()).all(|(one, other)| have_same_lengths(one, other))
        }
        _ => true,
    }
}
