//! The names and decorations that a module gives to its ids.

use spirv::{Decoration, Op};

use super::id_map::IdMap;
use crate::pipeline::spirv::literal_string;

/// Each is of an id, or of one member of a struct type.
#[derive(Default)]
pub(crate) struct Annotations {
    names: IdMap<String>,
    /// Each decoration's first number, or 0.
    decorations: IdMap<u32>,
}

fn key(id: u32, member: Option<u32>, which: u32) -> [u32; 4] {
    [id, member.is_some().into(), member.unwrap_or(0), which]
}

impl Annotations {
    /// Takes in one instruction.
    pub fn learn(&mut self, op: Op, operands: &[u32]) {
        let (id, member, rest) = match (op, operands) {
            (Op::Name | Op::Decorate, [id, rest @ ..]) => (*id, None, rest),
            (Op::MemberName | Op::MemberDecorate, [id, member, rest @ ..]) => (*id, Some(*member), rest),
            _ => return,
        };
        if let (Op::Decorate | Op::MemberDecorate, [which, numbers @ ..]) = (op, rest) {
            self.decorations.insert(key(id, member, *which), numbers.first().copied().unwrap_or(0));
        } else {
            self.names.insert(key(id, member, 0), String::from_utf8_lossy(&literal_string(rest)).into_owned());
        }
    }

    pub fn name(&self, id: u32, member: Option<u32>) -> Option<&str> {
        self.names.get(key(id, member, 0)).map(String::as_str).filter(|name| !name.is_empty())
    }

    pub fn decoration(&self, id: u32, member: Option<u32>, which: Decoration) -> Option<u32> {
        self.decorations.get(key(id, member, which as u32)).copied()
    }

    pub fn has(&self, id: u32, member: Option<u32>, which: Decoration) -> bool {
        self.decoration(id, member, which).is_some()
    }
}
