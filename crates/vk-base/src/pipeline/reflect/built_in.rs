//! The built-in variables that pass into or out of a stage.

use spirv::{BuiltIn, Decoration};

use super::annotations::Annotations;
use super::types::Type;
use super::variable::Variable;

#[derive(Clone, Copy, Debug)]
pub(crate) struct BuiltInVariable {
    pub which: BuiltIn,
    /// How many numbers it holds, for one vertex.
    pub components: u32,
    /// Whether it is a member of a block such as `gl_PerVertex`.
    pub is_in_block: bool,
    /// Whether the code names it, or its block.
    pub is_used: bool,
}

fn components(ty: &Type) -> u32 {
    let rows = if let Type::Numbers(numbers) = ty.innermost() { numbers.rows } else { 1 };
    ty.elements().saturating_mul(rows)
}

/// The built-ins that a variable is or holds. In a stage that `sees_vertices`, those of a vertex are arrays.
pub(super) fn built_ins_of(
    variable: &Variable,
    annotations: &Annotations,
    sees_vertices: bool,
) -> Vec<BuiltInVariable> {
    let built_in = |id, member, ty: &Type| {
        let which = BuiltIn::from_u32(annotations.decoration(id, member, Decoration::BuiltIn)?)?;
        let is_of_vertex =
            matches!(which, BuiltIn::Position | BuiltIn::PointSize | BuiltIn::ClipDistance | BuiltIn::CullDistance);
        let ty = match ty {
            Type::Array { element, .. } if sees_vertices && is_of_vertex && member.is_none() => element,
            _ => ty,
        };
        Some(BuiltInVariable {
            which,
            components: components(ty),
            is_in_block: member.is_some(),
            is_used: variable.is_used,
        })
    };
    match variable.ty.innermost() {
        Type::Struct { id, members } => {
            (0..).zip(members.iter()).filter_map(|(index, member)| built_in(*id, Some(index), member)).collect()
        }
        _ => built_in(variable.id, None, &variable.ty).into_iter().collect(),
    }
}
