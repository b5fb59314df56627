//! A whole module, with its constants and types worked out.

use spirv::{Decoration, Op, StorageClass};

use super::annotations::Annotations;
use super::constants::{Constants, Specialization};
use super::id_map::IdMap;
use super::types::{Type, Types};
use crate::error::Result;
use crate::pipeline::spirv::{Instruction, instructions};

pub(crate) struct Module<'a> {
    pub instructions: Vec<Instruction<'a>>,
    /// The index of the first function's first instruction.
    first_function: usize,
    pub annotations: Annotations,
    pub constants: Constants,
    pub types: Types,
    /// The id of each value's type.
    result_types: IdMap<u32>,
    /// The storage class of each pointer type.
    pointer_classes: IdMap<StorageClass>,
}

impl<'a> Module<'a> {
    /// Without a specialisation, only what holds for every one is known: such constants have no value, and the
    /// arrays that they size have one element.
    pub fn of(words: &'a [u32], specialization: Option<&Specialization>) -> Result<Self> {
        let instructions = instructions(words)?;
        let first_function = instructions.iter().position(|(op, _)| *op == Op::Function).unwrap_or(0);
        let mut annotations = Annotations::default();
        let mut constants = Constants::default();
        let mut types = Types::default();
        let mut result_types = IdMap::default();
        let mut pointer_classes = IdMap::default();
        for (index, &(op, operands)) in instructions.iter().enumerate() {
            match (op, operands) {
                (Op::TypePointer, &[id, class, ..]) => {
                    if let Some(class) = StorageClass::from_u32(class) {
                        pointer_classes.insert(id, class);
                    }
                }
                // Once types are declared, only an instruction with a result begins with one.
                (_, &[ty, id, ..]) if types.has(ty) => result_types.insert(id, ty),
                _ => {}
            }
            if index >= first_function {
                continue;
            }
            annotations.learn(op, operands);
            constants.declare(op, operands);
            let constant_id = operands.get(1).and_then(|&id| annotations.decoration(id, None, Decoration::SpecId));
            if specialization.is_some() || constant_id.is_none() || !is_specializable(op) {
                let given = specialization.zip(constant_id).and_then(|(values, id)| values.get_key_value(&id));
                constants.learn(op, operands, given)?;
            }
            let length_of = |id| constants.positive(id).or(specialization.is_none().then_some(1));
            types.learn(op, operands, length_of)?;
        }
        Ok(Self { instructions, first_function, annotations, constants, types, result_types, pointer_classes })
    }

    /// What comes before the functions.
    pub fn globals(&self) -> &[Instruction<'a>] {
        &self.instructions[..self.first_function]
    }

    pub fn functions(&self) -> &[Instruction<'a>] {
        &self.instructions[self.first_function..]
    }

    pub fn type_of(&self, value: u32) -> Type {
        self.result_types.get(value).map_or(Type::Other, |&ty| self.types.get(ty))
    }

    /// The storage class that a pointer leads into.
    pub fn class_of(&self, pointer: u32) -> Option<StorageClass> {
        self.pointer_classes.get(*self.result_types.get(pointer)?).copied()
    }

    /// The storage class that a pointer leads into, and the type there.
    pub fn target_of(&self, pointer: u32) -> Option<(StorageClass, Type)> {
        self.target_of_type(*self.result_types.get(pointer)?)
    }

    /// The same for a pointer type.
    pub fn target_of_type(&self, pointer_type: u32) -> Option<(StorageClass, Type)> {
        let Type::Pointer(Some(pointee)) = self.types.get(pointer_type) else { return None };
        Some((*self.pointer_classes.get(pointer_type)?, (*pointee).clone()))
    }
}

fn is_specializable(op: Op) -> bool {
    matches!(op, Op::SpecConstant | Op::SpecConstantTrue | Op::SpecConstantFalse)
}
