//! SPIR-V that the program trusts.

use std::sync::Arc;

use spirv::Op;

use crate::error::{Result, attempt, ensure};

const MAGIC: u32 = 0x0723_0203;
pub(super) const HEADER_WORDS: usize = 5;

/// A SPIR-V module that is trusted like the rest of the program's code.
///
/// It comes from [`include_spirv!`](crate::include_spirv), from [`include_glsl!`](crate::include_glsl), from the
/// compiler of the `glsl` feature, or from the `unsafe` [`from_bytes`](Self::from_bytes).
#[derive(Clone, Debug)]
pub struct Spirv(Source);

#[derive(Clone, Debug)]
enum Source {
    Embedded(&'static [u8]),
    Words(Arc<[u32]>),
}

/// Embeds a SPIR-V file as a [`Spirv`]. The path is relative to the source file, as for `include_bytes!`.
///
/// A file of the wrong length or magic number does not compile:
///
/// ```compile_fail,E0080
/// let not_a_shader = vk_base::include_spirv!(concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml"));
/// ```
#[macro_export]
macro_rules! include_spirv {
    ($path:expr $(,)?) => {
        const {
            let bytes = ::core::include_bytes!($path);
            // SAFETY: the file is part of the program's source.
            unsafe { $crate::Spirv::embedded(bytes) }
        }
    };
}

/// Embeds a shader that `vk_glsl::build("shaders")` compiled in the build script, by its path in that folder.
///
/// It takes a `.slang` file too.
#[macro_export]
macro_rules! include_glsl {
    ($path:literal $(,)?) => {
        $crate::include_spirv!(::core::concat!(
            ::core::env!("OUT_DIR", "add a build.rs that calls `vk_glsl::build(\"shaders\")`"),
            "/vk-glsl/",
            $path,
            ".spv"
        ))
    };
}

const fn has_whole_words(bytes: &[u8]) -> bool {
    bytes.len().is_multiple_of(4) && bytes.len() > HEADER_WORDS * 4
}

const fn has_magic(bytes: &[u8]) -> bool {
    let Some(&first) = bytes.first_chunk() else { return false };
    u32::from_le_bytes(first) == MAGIC || u32::from_be_bytes(first) == MAGIC
}

fn decode(bytes: &[u8]) -> Arc<[u32]> {
    let read = if bytes.starts_with(&MAGIC.to_le_bytes()) { u32::from_le_bytes } else { u32::from_be_bytes };
    bytes.as_chunks().0.iter().copied().map(read).collect()
}

/// An operation and its operands.
pub(super) type Instruction<'a> = (Op, &'a [u32]);

/// Splits a module into its instructions. Unknown ones become `Nop`.
pub(super) fn instructions(words: &[u32]) -> Result<Vec<Instruction<'_>>> {
    let (mut rest, mut all) = (&words[HEADER_WORDS..], Vec::new());
    while let Some(first) = rest.first() {
        let length = (first >> 16) as usize;
        ensure!((1..=rest.len()).contains(&length), Shader, "the SPIR-V ends in the middle of an instruction";
            "compile it again");
        all.push((Op::from_u32(first & 0xFFFF).unwrap_or(Op::Nop), &rest[1..length]));
        rest = &rest[length..];
    }
    ensure!(matches!(all.last(), Some((Op::FunctionEnd | Op::ExtInst, _))), Shader,
        "the SPIR-V ends in the middle of a function"; "compile it again");
    Ok(all)
}

/// The bytes of the string that `words` begin with.
pub(super) fn literal_string(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).take_while(|&byte| byte != 0).collect()
}

/// An atomic instruction's operands from its pointer on. Its scope comes next.
pub(super) fn atomic_operands<'a>((op, operands): Instruction<'a>) -> Option<&'a [u32]> {
    match op {
        Op::AtomicStore => Some(operands),
        Op::AtomicFAddEXT | Op::AtomicFMinEXT | Op::AtomicFMaxEXT => operands.get(2..),
        _ if (Op::AtomicLoad as u32..=Op::AtomicXor as u32).contains(&(op as u32)) => operands.get(2..),
        _ => None,
    }
}

impl Spirv {
    /// The body of `include_spirv!`.
    ///
    /// # Safety
    /// As for [`from_bytes`](Self::from_bytes).
    #[doc(hidden)]
    pub const unsafe fn embedded(bytes: &'static [u8]) -> Self {
        assert!(
            has_whole_words(bytes) && has_magic(bytes),
            "this file is not SPIR-V: compile the shader, as with `glslc`"
        );
        Self(Source::Embedded(bytes))
    }

    /// Takes SPIR-V that was loaded at run time. Bytes of the wrong length or magic number are refused.
    ///
    /// # Safety
    /// The module must be valid for Vulkan, as `spirv-val` judges it. Drivers do not check.
    #[track_caller]
    pub unsafe fn from_bytes(bytes: &[u8]) -> Result<Self> {
        attempt("load SPIR-V", || {
            ensure!(has_magic(bytes), Shader, "the data does not begin with SPIR-V's magic number";
                "compile the shader first, as with `glslc`");
            ensure!(has_whole_words(bytes), Shader,
                "{} bytes are not a header followed by whole 32-bit words", bytes.len();
                "the file is cut short; compile it again");
            Ok(Self(Source::Words(decode(bytes))))
        })
    }

    pub(super) fn words(&self) -> Arc<[u32]> {
        match &self.0 {
            Source::Embedded(bytes) => decode(bytes),
            Source::Words(words) => words.clone(),
        }
    }
}

#[cfg(feature = "glsl")]
impl From<&vk_glsl::Compiled> for Spirv {
    fn from(compiled: &vk_glsl::Compiled) -> Self {
        Self(Source::Words(compiled.words().into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_words_after_the_magic_number_load() {
        let words = [MAGIC, 0x0001_0000, 0, 1, 0, 0x0001_0000];
        // SAFETY: the result never reaches a driver.
        let load = |bytes: &[u8]| unsafe { Spirv::from_bytes(bytes) };
        for bytes in [words.map(u32::to_le_bytes).concat(), words.map(u32::to_be_bytes).concat()] {
            assert_eq!(*load(&bytes).unwrap().words(), words);
            assert!(load(&bytes[..23]).unwrap_err().problem().contains("23 bytes"));
            assert!(load(&bytes[..20]).is_err());
        }
        assert!(load(b"#version 450\nvoid main() {}\n").unwrap_err().problem().contains("magic"));
    }
}
