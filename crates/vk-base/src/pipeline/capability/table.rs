//! Reads the table that `scripts/capabilities.py` derives from `vk.xml`. As text it costs the build nothing.

use ash::vk;

/// Each line is a key, a colon, and the enablers of which any one will do.
const TABLE: &str = include_str!("table.txt");

/// One thing that allows a shader to use something.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Enabler {
    /// Written `1.3`.
    Version(u32),
    /// Written `VK_KHR_shader_clock`.
    Extension(&'static str),
    /// Written `name@sType.index`, or `name` for a feature of Vulkan 1.0.
    Feature { name: &'static str, member: Option<(vk::StructureType, usize)> },
    /// Written `name&bits`.
    Property { name: &'static str, bits: u32 },
}

impl Enabler {
    fn parse(word: &'static str) -> Option<Self> {
        Some(if word.starts_with("VK_") {
            Self::Extension(word)
        } else if let Some(minor) = word.strip_prefix("1.") {
            Self::Version(vk::make_api_version(0, 1, minor.parse().ok()?, 0))
        } else if let Some((name, bits)) = word.split_once('&') {
            Self::Property { name, bits: bits.parse().ok()? }
        } else if let Some((name, member)) = word.split_once('@') {
            let (structure, index) = member.split_once('.')?;
            let member = Some((vk::StructureType::from_raw(structure.parse().ok()?), index.parse().ok()?));
            Self::Feature { name, member }
        } else {
            Self::Feature { name: word, member: None }
        })
    }
}

#[derive(Clone, Copy)]
pub(super) struct Row {
    pub name: &'static str,
    enablers: &'static str,
}

impl Row {
    fn parse(line: &'static str) -> Option<Self> {
        let (key, enablers) = line.split_once(": ")?;
        Some(Self { name: key.rsplit(' ').next()?, enablers })
    }

    fn starting(prefix: &str) -> Option<Self> {
        TABLE.lines().find(|line| line.starts_with(prefix)).and_then(Self::parse)
    }

    pub fn capability(number: u32) -> Option<Self> {
        Self::starting(&format!("capability {number} "))
    }

    pub fn extension(name: &str) -> Option<Self> {
        Self::starting(&format!("extension {name}:"))
    }

    pub fn feature(name: &str) -> Option<Self> {
        Self::starting(&format!("feature {name}:"))
    }

    pub fn enablers(self) -> impl Iterator<Item = Enabler> {
        self.enablers.split(' ').filter_map(Enabler::parse)
    }

    #[cfg(test)]
    pub fn all() -> impl Iterator<Item = Self> {
        TABLE.lines().skip(1).map(|line| Self::parse(line).unwrap())
    }
}

#[cfg(test)]
mod tests {
    use std::mem::offset_of;

    use super::*;

    #[test]
    fn every_enabler_parses() {
        assert!(Row::all().count() > 300);
        for row in Row::all() {
            assert_eq!(row.enablers().count(), row.enablers.split(' ').count(), "{}", row.name);
        }
    }

    #[test]
    fn numbers_and_places_agree_with_the_bindings() {
        type Features = vk::PhysicalDeviceShaderAtomicFloatFeaturesEXT<'static>;
        let row = Row::capability(spirv::Capability::AtomicFloat64AddEXT as u32).unwrap();
        let index = (offset_of!(Features, shader_buffer_float64_atomic_add) - size_of::<vk::BaseInStructure<'_>>()) / 4;
        let member = Some((Features::default().s_type, index));
        assert_eq!(row.name, "AtomicFloat64AddEXT");
        assert_eq!(row.enablers().next(), Some(Enabler::Feature { name: "shaderBufferFloat64AtomicAdd", member }));
    }
}
