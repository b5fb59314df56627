//! The values that pass into and out of a stage, by location.

use std::collections::BTreeMap;

use spirv::Decoration;

use super::annotations::Annotations;
use super::entry::Variable;
use super::types::{Numbers, Type};
use crate::device::Numeric;

/// No device has this many locations, so a longer interface is refused all the same.
const MAX_LOCATIONS: u32 = 1000;

/// A scalar or vector that passes into or out of a stage.
#[derive(Clone, Debug)]
pub(crate) struct Varying {
    pub name: String,
    pub numeric: Numeric,
    pub bits: u32,
    pub components: u32,
    pub is_per_patch: bool,
}

impl Varying {
    /// Two for a long vector of 64-bit numbers, and otherwise one.
    fn locations(&self) -> u32 {
        self.bits.saturating_mul(self.components).div_ceil(128)
    }
}

/// By location and first component.
pub(crate) type Varyings = BTreeMap<(u32, u32), Varying>;

/// How many locations there are up to the last one that is used.
pub(crate) fn location_count(varyings: &Varyings) -> u32 {
    varyings.iter().map(|((location, _), varying)| location.saturating_add(varying.locations())).max().unwrap_or(0)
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
    fn spread(&mut self, name: &str, ty: &Type) {
        let Some(location) = &mut self.location else { return };
        match *ty {
            Type::Numbers(Numbers { numeric, bits, rows: components, columns }) => {
                let varying =
                    Varying { name: name.to_owned(), numeric, bits, components, is_per_patch: self.is_per_patch };
                for _ in 0..columns.min(MAX_LOCATIONS) {
                    self.into.insert((*location, self.component), varying.clone());
                    *location = location.saturating_add(varying.locations());
                }
            }
            Type::Array { ref element, length, .. } => {
                for _ in 0..length.unwrap_or(1).min(MAX_LOCATIONS) {
                    self.spread(name, element);
                    if self.location.is_none_or(|location| location > MAX_LOCATIONS) {
                        break;
                    }
                }
            }
            Type::Struct { ref members, .. } => members.iter().for_each(|member| self.spread(name, member)),
            _ => {}
        }
    }
}

/// Adds a variable. In a stage that `sees_vertices`, all but per-patch variables are arrays of vertices.
pub(super) fn add_varying(into: &mut Varyings, annotations: &Annotations, variable: &Variable, sees_vertices: bool) {
    let own = |which| annotations.decoration(variable.id, None, which);
    let name = annotations.name(variable.id, None).unwrap_or("unnamed");
    let is_patch_block =
        |ty: &Type| matches!(ty, Type::Struct { id, .. } if annotations.has(*id, Some(0), Decoration::Patch));
    let is_per_patch = own(Decoration::Patch).is_some() || is_patch_block(variable.ty.innermost());
    let (location, component) = (own(Decoration::Location), own(Decoration::Component).unwrap_or(0));
    let mut spreader = Spreader { into, location, component, is_per_patch };
    let ty = match &variable.ty {
        Type::Array { element, .. } if (sees_vertices && !is_per_patch) || own(Decoration::PerVertexKHR).is_some() => {
            element
        }
        ty => ty,
    };
    let Type::Struct { id, members } = ty else { return spreader.spread(name, ty) };
    for (index, member) in (0..).zip(members.iter()) {
        let own = |which| annotations.decoration(*id, Some(index), which);
        spreader.location = own(Decoration::Location).or(spreader.location);
        spreader.component = own(Decoration::Component).unwrap_or(0);
        spreader.spread(annotations.name(*id, Some(index)).unwrap_or(name), member);
    }
}
