//! The little that this crate reads of SPIR-V itself.

use crate::stage::Stage;

pub(crate) const HEADER_WORDS: usize = 5;
const OP_ENTRY_POINT: u32 = 15;
const OP_EXECUTION_MODES: [u32; 2] = [16, 331];
const OP_DECORATE: u32 = 71;
const BUILT_IN: u32 = 11;
const POSITION: u32 = 0;

pub(crate) fn words(bytes: &[u8]) -> Vec<u32> {
    bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect()
}

pub(crate) fn bytes(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

/// Each instruction's operation, and all its words. They end at a length that is wrong.
pub(crate) fn instructions(words: &[u32]) -> impl Iterator<Item = (u32, &[u32])> {
    let mut rest = words.get(HEADER_WORDS..).unwrap_or_default();
    std::iter::from_fn(move || {
        let (instruction, after) = rest.split_at_checked((rest.first()? >> 16) as usize)?;
        rest = after;
        Some((instruction.first()? & 0xFFFF, instruction))
    })
}

/// Whether the instructions follow each other to the end.
pub(crate) fn is_whole(words: &[u32]) -> bool {
    HEADER_WORDS + instructions(words).map(|(_, instruction)| instruction.len()).sum::<usize>() >= words.len()
}

pub(crate) struct EntryPoint<'a> {
    pub name: String,
    pub stage: Option<Stage>,
    instruction: &'a [u32],
    function: u32,
    variables: &'a [u32],
}

pub(crate) fn entry_points(words: &[u32]) -> Vec<EntryPoint<'_>> {
    let mut found = Vec::new();
    for (operation, instruction) in instructions(words) {
        if let (OP_ENTRY_POINT, &[_, model, function, ref rest @ ..]) = (operation, instruction) {
            let name: Vec<_> = bytes(rest).into_iter().take_while(|&byte| byte != 0).collect();
            let variables = rest.get(name.len() / 4 + 1..).unwrap_or_default();
            let name = String::from_utf8_lossy(&name).into_owned();
            found.push(EntryPoint { name, stage: Stage::from_model(model), instruction, function, variables });
        }
    }
    found
}

impl EntryPoint<'_> {
    /// Its module, where the others of `all` are plain functions. Their built-ins become `Position`, which the validator
    /// judges only where an entry point reaches it.
    pub fn alone(&self, all: &[Self], words: &[u32]) -> Vec<u32> {
        let is_foreign = |id| !self.variables.contains(&id) && all.iter().any(|other| other.variables.contains(&id));
        let mut module = words[..HEADER_WORDS].to_vec();
        for (operation, instruction) in instructions(words) {
            match (operation, instruction) {
                (OP_ENTRY_POINT, _) if instruction != self.instruction => {}
                (_, &[_, function, ..]) if OP_EXECUTION_MODES.contains(&operation) && function != self.function => {}
                (OP_DECORATE, &[first, id, BUILT_IN, _]) if is_foreign(id) => {
                    module.extend([first, id, BUILT_IN, POSITION])
                }
                _ => module.extend(instruction),
            }
        }
        module
    }
}
