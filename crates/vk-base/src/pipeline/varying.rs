//! The values that pass into and out of a stage, by location.

use std::collections::BTreeMap;

use spirq::spirv::Decoration;
use spirq::ty::{ScalarType, Type};

use super::entry::Entry;
use crate::device::Numeric;

/// No device has this many locations, so a longer interface is refused all the same.
const MAX_LOCATIONS: u32 = 1000;

/// A scalar or vector that passes into or out of a stage.
#[derive(Clone, Debug)]
pub(super) struct Varying {
    pub name: String,
    pub numeric: Numeric,
    pub bits: u32,
    pub components: u32,
    pub is_per_patch: bool,
}

/// By location and first component.
pub(super) type Varyings = BTreeMap<(u32, u32), Varying>;

pub(super) fn numeric_of(scalar: &ScalarType) -> (Numeric, u32) {
    match *scalar {
        ScalarType::Float { bits } => (Numeric::Float, bits),
        ScalarType::Integer { bits, is_signed: true } => (Numeric::Int, bits),
        ScalarType::Integer { bits, .. } => (Numeric::Uint, bits),
        _ => (Numeric::Uint, 32),
    }
}

/// Spreads one variable over its locations.
struct Spreader<'a> {
    into: &'a mut Varyings,
    /// `None` for built-ins, which have no location.
    location: Option<u32>,
    component: u32,
    is_per_patch: bool,
}

impl Spreader<'_> {
    fn put(&mut self, name: &str, scalar: &ScalarType, components: u32) {
        let Some(location) = &mut self.location else { return };
        let ((numeric, bits), is_per_patch) = (numeric_of(scalar), self.is_per_patch);
        let varying = Varying { name: name.to_owned(), numeric, bits, components, is_per_patch };
        self.into.insert((*location, self.component), varying);
        *location = location.saturating_add((bits * components).div_ceil(128));
    }

    fn spread(&mut self, name: &str, ty: &Type) {
        match ty {
            Type::Scalar(scalar) => self.put(name, scalar, 1),
            Type::Vector(vector) => self.put(name, &vector.scalar_ty, vector.nscalar),
            Type::Matrix(matrix) => {
                (0..matrix.nvector).for_each(|_| self.put(name, &matrix.vector_ty.scalar_ty, matrix.vector_ty.nscalar));
            }
            Type::Array(array) => {
                for _ in 0..array.nelement.unwrap_or(1).min(MAX_LOCATIONS) {
                    self.spread(name, &array.element_ty);
                    if self.location.is_none_or(|location| location > MAX_LOCATIONS) {
                        break;
                    }
                }
            }
            Type::Struct(block) => block.members.iter().for_each(|member| self.spread(name, &member.ty)),
            _ => {}
        }
    }
}

/// Adds the variable `id`. In a stage that `sees_vertices`, all but per-patch variables are arrays of vertices.
pub(super) fn add_varying(into: &mut Varyings, entry: &Entry, id: u32, name: &str, ty: &Type, sees_vertices: bool) {
    let (own, block) = (|which| entry.decoration(id, None, which), entry.innermost_type(id));
    let is_per_patch = own(Decoration::Patch).or(entry.decoration(block, Some(0), Decoration::Patch)).is_some();
    let (location, component) = (own(Decoration::Location), own(Decoration::Component).unwrap_or(0));
    let mut spreader = Spreader { into, location, component, is_per_patch };
    let ty = match ty {
        Type::Array(array) if sees_vertices && !is_per_patch => &array.element_ty,
        _ => ty,
    };
    let Type::Struct(members) = ty else { return spreader.spread(name, ty) };
    for (index, member) in (0..).zip(&members.members) {
        let own = |which| entry.decoration(block, Some(index), which);
        spreader.location = own(Decoration::Location).or(spreader.location);
        spreader.component = own(Decoration::Component).unwrap_or(0);
        spreader.spread(member.name.as_deref().unwrap_or(name), &member.ty);
    }
}
