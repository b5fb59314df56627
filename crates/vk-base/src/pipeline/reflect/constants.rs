//! The values of a module's constants after specialisation, which can size arrays and workgroups.

use spirv::Op;

use super::id_map::{IdMap, IdSet};
use crate::error::{Result, ensure};
use crate::sorted::SortedMap;

/// The bytes that the user gave each specialisation constant, by id.
pub(crate) type Specialization = SortedMap<u32, Vec<u8>>;

/// An integer, a Boolean or the bits of a float.
#[derive(Clone, Copy)]
struct Scalar {
    value: u64,
    bits: u32,
}

impl Scalar {
    fn new(value: u64, bits: u32) -> Self {
        Self { value: value & u64::MAX >> (64 - bits), bits }
    }

    fn signed(self) -> i64 {
        (self.value << (64 - self.bits)) as i64 >> (64 - self.bits)
    }
}

/// What is known so far, by SPIR-V id. An undefined result, such as of a division by zero, stays unknown.
#[derive(Default)]
pub(crate) struct Constants {
    /// The bits of each scalar type.
    widths: IdMap<u32>,
    /// The component type and the length of each vector type.
    vectors: IdMap<(u32, u32)>,
    scalars: IdMap<Scalar>,
    composites: IdMap<Vec<u32>>,
    /// Every constant, whether or not its value is known.
    declared: IdSet,
    /// How many ids were made up for computed components. They count down from the top, far above any module's.
    made_up: u32,
}

impl Constants {
    pub fn get(&self, id: u32) -> Option<u32> {
        self.scalars.get(id).map(|scalar| scalar.value as u32)
    }

    /// The value, if it can be an array's length.
    pub fn positive(&self, id: u32) -> Option<u32> {
        u32::try_from(self.scalars.get(id)?.signed()).ok().filter(|&value| value > 0)
    }

    pub fn vector(&self, id: u32) -> Option<Vec<u32>> {
        self.composites.get(id)?.iter().map(|&part| self.get(part)).collect()
    }

    /// The known numbers in a scalar, a vector or an array of vectors.
    pub fn signed_components(&self, id: u32) -> Vec<i64> {
        let parts = |id: &u32| self.composites.get(*id).cloned().unwrap_or_else(|| vec![*id]);
        let leaves: Vec<_> = parts(&id).iter().take(4).flat_map(|part| parts(part).into_iter().take(4)).collect();
        leaves.iter().filter_map(|leaf| Some(self.scalars.get(*leaf)?.signed())).collect()
    }

    pub fn is_constant(&self, id: u32) -> bool {
        self.declared.contains(id)
    }

    /// Notes a constant, if the instruction declares one, without its value.
    pub fn declare(&mut self, op: Op, operands: &[u32]) {
        if (Op::ConstantTrue as u32..=Op::SpecConstantOp as u32).contains(&(op as u32))
            && let [_, id, ..] = operands
        {
            self.declared.insert(*id);
        }
    }

    /// Takes in one instruction. `given` is the constant's id and the user's value, if it has one.
    pub fn learn(&mut self, op: Op, operands: &[u32], given: Option<(&u32, &Vec<u8>)>) -> Result<()> {
        let (ty, id, value) = match (op, operands) {
            (Op::TypeBool, &[id]) => {
                self.widths.insert(id, 32);
                return Ok(());
            }
            (Op::TypeInt | Op::TypeFloat, &[id, bits @ 1..=64, ..]) => {
                self.widths.insert(id, bits);
                return Ok(());
            }
            (Op::TypeVector, &[id, ty, length @ ..=16]) => {
                self.vectors.insert(id, (ty, length));
                return Ok(());
            }
            (Op::SpecConstantOp, [ty, id, op, arguments @ ..]) if self.widths.get(*ty).is_none() => {
                let parts = Op::from_u32(*op).and_then(|op| self.evaluate_composite(*ty, op, arguments));
                if let Some(parts) = parts {
                    self.composites.insert(*id, parts);
                }
                return Ok(());
            }
            (Op::ConstantComposite | Op::SpecConstantComposite, [_, id, parts @ ..]) => {
                self.composites.insert(*id, parts.to_vec());
                return Ok(());
            }
            (Op::ConstantTrue | Op::SpecConstantTrue, &[ty, id]) => (ty, id, Some(1)),
            (Op::ConstantFalse | Op::SpecConstantFalse | Op::ConstantNull, &[ty, id]) => (ty, id, Some(0)),
            (Op::Constant | Op::SpecConstant, [ty, id, words @ ..]) => {
                (*ty, *id, Some(words.iter().rfold(0, |high, &word| high << 32 | u64::from(word))))
            }
            (Op::SpecConstantOp, [ty, id, op, arguments @ ..]) => {
                (*ty, *id, Op::from_u32(*op).and_then(|op| self.evaluate(op, arguments)))
            }
            _ => return Ok(()),
        };
        let (Some(&bits), Some(mut value)) = (self.widths.get(ty), value) else { return Ok(()) };
        if let Some((constant, bytes)) = given {
            ensure!(bytes.len() == bits as usize / 8, Shader,
                "constant {constant} of the shader has {} bytes, but its value has {}", bits / 8, bytes.len();
                "give the value the shader's type, as in `1.0_f32`");
            let push = |high: u64, &byte: &u8| high << 8 | u64::from(byte);
            value =
                if cfg!(target_endian = "little") { bytes.iter().rfold(0, push) } else { bytes.iter().fold(0, push) };
        }
        self.scalars.insert(id, Scalar::new(value, bits));
        Ok(())
    }

    fn part(&self, composite: u32, path: &[u32]) -> Option<u32> {
        path.iter().try_fold(composite, |id, &at| self.composites.get(id)?.get(at as usize).copied())
    }

    /// The ids of the result's parts.
    fn evaluate_composite(&mut self, ty: u32, op: Op, arguments: &[u32]) -> Option<Vec<u32>> {
        let parts = |id| self.composites.get(id).cloned();
        match (op, arguments) {
            (Op::CompositeExtract, [composite, path @ ..]) => parts(self.part(*composite, path)?),
            (Op::CompositeInsert, &[part, composite, at]) => {
                let mut parts = parts(composite)?;
                *parts.get_mut(at as usize)? = part;
                Some(parts)
            }
            (Op::VectorShuffle, [first, second, picks @ ..]) => {
                let both = [parts(*first)?, parts(*second).unwrap_or_default()].concat();
                picks.iter().map(|&at| both.get(at as usize).copied()).collect()
            }
            _ => {
                let (component, length) = *self.vectors.get(ty)?;
                let bits = *self.widths.get(component)?;
                let compute = |at| {
                    let arguments: Vec<_> = arguments.iter().map(|&id| self.part(id, &[at]).unwrap_or(id)).collect();
                    let (id, value) = (u32::MAX - self.made_up, self.evaluate(op, &arguments)?);
                    self.made_up += 1;
                    self.scalars.insert(id, Scalar::new(value, bits));
                    Some(id)
                };
                (0..length).map(compute).collect()
            }
        }
    }

    fn evaluate(&self, op: Op, arguments: &[u32]) -> Option<u64> {
        if let (Op::CompositeExtract, [composite, path @ ..]) = (op, arguments) {
            return Some(self.scalars.get(self.part(*composite, path)?)?.value);
        }
        let argument = |index: usize| self.scalars.get(*arguments.get(index)?).copied();
        let a = argument(0)?;
        Some(match op {
            Op::UConvert | Op::Bitcast => a.value,
            Op::SConvert => a.signed() as u64,
            Op::SNegate => a.value.wrapping_neg(),
            Op::Not => !a.value,
            Op::LogicalNot => (a.value == 0).into(),
            Op::Select => argument(if a.value != 0 { 1 } else { 2 })?.value,
            _ => binary(op, a, argument(1)?)?,
        })
    }
}

fn binary(op: Op, left: Scalar, right: Scalar) -> Option<u64> {
    let ((a, b), (signed_a, signed_b)) = ((left.value, right.value), (left.signed(), right.signed()));
    let shift = || (b < left.bits.into()).then_some(b);
    Some(match op {
        Op::IAdd => a.wrapping_add(b),
        Op::ISub => a.wrapping_sub(b),
        Op::IMul => a.wrapping_mul(b),
        Op::UDiv => a.checked_div(b)?,
        Op::UMod => a.checked_rem(b)?,
        Op::SDiv => signed_a.checked_div(signed_b)? as u64,
        Op::SRem => signed_a.checked_rem(signed_b)? as u64,
        Op::SMod => signed_a.checked_rem(signed_b)?.wrapping_add(signed_b).checked_rem(signed_b)? as u64,
        Op::ShiftLeftLogical => a << shift()?,
        Op::ShiftRightLogical => a >> shift()?,
        Op::ShiftRightArithmetic => (signed_a >> shift()?) as u64,
        Op::BitwiseOr => a | b,
        Op::BitwiseXor => a ^ b,
        Op::BitwiseAnd => a & b,
        _ => u64::from(match op {
            Op::LogicalOr => a != 0 || b != 0,
            Op::LogicalAnd => a != 0 && b != 0,
            Op::LogicalEqual => (a != 0) == (b != 0),
            Op::LogicalNotEqual => (a != 0) != (b != 0),
            Op::IEqual => a == b,
            Op::INotEqual => a != b,
            Op::ULessThan => a < b,
            Op::ULessThanEqual => a <= b,
            Op::UGreaterThan => a > b,
            Op::UGreaterThanEqual => a >= b,
            Op::SLessThan => signed_a < signed_b,
            Op::SLessThanEqual => signed_a <= signed_b,
            Op::SGreaterThan => signed_a > signed_b,
            Op::SGreaterThanEqual => signed_a >= signed_b,
            _ => return None,
        }),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signed_operations_follow_the_width() {
        let of = |value: i32| Scalar { value: (value as u32).into(), bits: 32 };
        for (op, a, b, expected) in [
            (Op::SDiv, -7, 2, Some(-3)),
            (Op::SRem, -7, 3, Some(-1)),
            (Op::SMod, -7, 3, Some(2)),
            (Op::SMod, 7, -3, Some(-2)),
            (Op::ShiftRightArithmetic, -8, 1, Some(-4)),
            (Op::SLessThan, -1, 0, Some(1)),
            (Op::ULessThan, -1, 0, Some(0)),
            (Op::UDiv, 1, 0, None),
            (Op::ShiftLeftLogical, 1, 32, None),
        ] {
            assert_eq!(binary(op, of(a), of(b)).map(|value| value as i32), expected, "{op:?}");
        }
    }
}
