//! The values that pass into and out of a stage, by location.

use spirv::Decoration;

use super::annotations::Annotations;
use super::id_map::IdSet;
use super::types::{Numbers, Type};
use super::variable::Variable;
use crate::device::Numeric;
use crate::error::{Result, ensure};
use crate::sorted::SortedMap;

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
    pub is_per_primitive: bool,
    pub is_used: bool,
}

impl Varying {
    /// The components of 32 bits that it takes.
    pub fn words(&self) -> u32 {
        self.components.saturating_mul(self.bits.div_ceil(32))
    }

    /// Two for a long vector of 64-bit numbers, and otherwise one.
    pub fn locations(&self) -> u32 {
        self.bits.saturating_mul(self.components).div_ceil(128)
    }
}

/// By location and first component.
pub(crate) type Varyings = SortedMap<(u32, u32), Varying>;

/// How many locations there are up to the last one that is used.
pub(crate) fn location_count(varyings: &Varyings) -> u32 {
    varyings.iter().map(|((location, _), varying)| location.saturating_add(varying.locations())).max().unwrap_or(0)
}

/// A stage's inputs or its outputs, as its variables are added.
#[derive(Default)]
pub(super) struct Interface {
    pub varyings: Varyings,
    /// Each word by its location, its component, its source for blending and its being per patch.
    taken: IdSet,
}

/// Spreads one variable over its locations.
struct Spreader<'a> {
    into: &'a mut Interface,
    /// `None` for built-ins, which have no location.
    location: Option<u32>,
    component: u32,
    index: u32,
    is_per_patch: bool,
    is_per_primitive: bool,
    is_used: bool,
}

impl Spreader<'_> {
    fn place(&mut self, location: u32, varying: Varying) -> Result<()> {
        for word in (0..varying.words().min(8)).map(|word| self.component.saturating_add(word)) {
            let location = location.saturating_add(word / 4);
            let word = [location, word % 4, self.index, self.is_per_patch.into()];
            ensure!(self.into.taken.insert(word), Shader,
                "`{}` and another variable both take location {location}", varying.name;
                "leave room for every element of an array that a specialisation constant sizes");
        }
        self.location = Some(location.saturating_add(varying.locations()));
        self.into.varyings.insert((location, self.component), varying);
        Ok(())
    }

    /// Spreads `count` of a type, or as many as are within reason.
    fn repeat(&mut self, name: &str, ty: &Type, count: u32) -> Result<()> {
        for _ in 0..count {
            let before = self.location;
            self.spread(name, ty)?;
            if self.location == before || self.location > Some(MAX_LOCATIONS) {
                break;
            }
        }
        Ok(())
    }

    fn spread(&mut self, name: &str, ty: &Type) -> Result<()> {
        let Some(location) = self.location else { return Ok(()) };
        match *ty {
            Type::Numbers(Numbers { numeric, bits, rows: components, columns: 1 }) => {
                let Self { is_per_patch, is_per_primitive, is_used, .. } = *self;
                self.place(
                    location,
                    Varying {
                        name: name.to_owned(),
                        numeric,
                        bits,
                        components,
                        is_per_patch,
                        is_per_primitive,
                        is_used,
                    },
                )
            }
            Type::Numbers(matrix) => {
                self.repeat(name, &Type::Numbers(Numbers { columns: 1, ..matrix }), matrix.columns)
            }
            Type::Array { ref element, length, .. } => self.repeat(name, element, length.unwrap_or(1)),
            Type::Struct { ref members, .. } => members.iter().try_for_each(|member| self.spread(name, member)),
            _ => Ok(()),
        }
    }
}

impl Interface {
    /// Adds a variable. In a stage that `sees_vertices`, all but per-patch variables are arrays of vertices.
    pub fn add(&mut self, annotations: &Annotations, variable: &Variable, sees_vertices: bool) -> Result<()> {
        let own = |which| annotations.decoration(variable.id, None, which);
        let name = annotations.name(variable.id, None).unwrap_or("unnamed");
        let is_patch_block =
            |ty: &Type| matches!(ty, Type::Struct { id, .. } if annotations.has(*id, Some(0), Decoration::Patch));
        let is_per_patch = own(Decoration::Patch).is_some() || is_patch_block(variable.ty.innermost());
        let mut spreader = Spreader {
            into: self,
            location: own(Decoration::Location),
            component: own(Decoration::Component).unwrap_or(0),
            index: own(Decoration::Index).unwrap_or(0),
            is_per_patch,
            is_per_primitive: own(Decoration::PerPrimitiveEXT).is_some(),
            is_used: variable.is_used,
        };
        let ty = match &variable.ty {
            Type::Array { element, .. }
                if (sees_vertices && !is_per_patch) || own(Decoration::PerVertexKHR).is_some() =>
            {
                element
            }
            ty => ty,
        };
        let Type::Struct { id, members } = ty else { return spreader.spread(name, ty) };
        for (index, member) in (0..).zip(members.iter()) {
            let own = |which| annotations.decoration(*id, Some(index), which);
            spreader.location = own(Decoration::Location).or(spreader.location);
            spreader.is_per_primitive |= own(Decoration::PerPrimitiveEXT).is_some();
            spreader.component = own(Decoration::Component).unwrap_or(0);
            spreader.spread(annotations.name(*id, Some(index)).unwrap_or(name), member)?;
        }
        Ok(())
    }
}
