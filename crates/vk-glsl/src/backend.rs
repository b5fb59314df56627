//! Runs glslang, and turns its log into an [`Error`].

use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use glslang::error::GlslangError;
use glslang::{
    CompilerOptions, ShaderInput, ShaderMessage, ShaderSource, ShaderStage, SpirvVersion, Target, VulkanVersion,
};

use crate::error::{Error, ErrorKind};
use crate::include::{Failure, Includer};
use crate::stage::Stage;

/// Compiles the includer's shader with `defines`, which is a run of `#define` lines.
pub(crate) fn compile(mut includer: Includer<'_>, stage: Stage, defines: &str) -> Result<Vec<u32>, Error> {
    let shader = includer.shader();
    let version = shader.version().ok_or_else(|| Error::new(&shader.path, None, ErrorKind::MissingVersion))?;
    let version_line = shader.line_before(version.end);
    // In GLSL 1.40 and 1.50, `#line` numbers its own line and not the next.
    let next_line = version_line + u32::from(!version.argument.starts_with('1'));
    // glslang's own preamble is of no use: its `#extension` lines end up above `#version`.
    let (head, body) = shader.text.split_at(version.end);
    let text = format!(
        "{head}#extension GL_GOOGLE_include_directive : enable\n\
         #line 1 \"<defines>\"\n{defines}#line {next_line} 0\n{body}"
    );

    // The bindings panic on a log that is not UTF-8, which an escape in a string can still cause.
    let fault = match panic::catch_unwind(AssertUnwindSafe(|| run(text, stage, &mut includer))) {
        Ok(Some(Ok(words))) => return Ok(words),
        Ok(Some(Err(error))) => Fault::from_glslang(&error, version_line),
        Ok(None) => Fault::unplaced("glslang could not start"),
        Err(_) => Fault::unplaced("glslang rejected the shader with a message that is not text"),
    };
    Err(fault.into_error(includer))
}

fn run(text: String, stage: Stage, includer: &mut Includer<'_>) -> Option<Result<Vec<u32>, GlslangError>> {
    let compiler = glslang::Compiler::acquire()?;
    let options = CompilerOptions {
        target: Target::Vulkan { version: VulkanVersion::Vulkan1_2, spirv_version: SpirvVersion::SPIRV1_5 },
        messages: ShaderMessage::SPV_RULES | ShaderMessage::VULKAN_RULES | ShaderMessage::SUPPRESS_WARNINGS,
        ..CompilerOptions::default()
    };
    let stage = match stage {
        Stage::Vertex => ShaderStage::Vertex,
        Stage::TessellationControl => ShaderStage::TesselationControl,
        Stage::TessellationEvaluation => ShaderStage::TesselationEvaluation,
        Stage::Geometry => ShaderStage::Geometry,
        Stage::Fragment => ShaderStage::Fragment,
        Stage::Compute => ShaderStage::Compute,
    };
    let source = ShaderSource::from(text);
    let input = ShaderInput::new::<(&str, Option<&str>)>(&source, stage, &options, None, Some(includer));
    Some(input.and_then(|input| compiler.create_shader(input)?.compile()))
}

/// The first error in glslang's log.
struct Fault {
    /// glslang's label for the file, and the line.
    place: Option<(String, u32)>,
    message: String,
}

impl Fault {
    fn unplaced(message: &str) -> Self {
        Self { place: None, message: message.trim().into() }
    }

    fn from_glslang(error: &GlslangError, version_line: u32) -> Self {
        let at_version = |message| Self { place: Some(("0".into(), version_line)), message };
        match error {
            GlslangError::PreprocessError(log) | GlslangError::ParseError(log) | GlslangError::LinkError(log) => {
                let first = log.log.lines().find_map(|line| line.strip_prefix("ERROR: ")).unwrap_or(&log.log);
                if first.starts_with("#version") || first.starts_with("version") {
                    at_version(first.trim().into())
                } else {
                    Self::placed(first).unwrap_or_else(|| Self::unplaced(first))
                }
            }
            GlslangError::InvalidProfile(..) | GlslangError::VersionUnsupported(..) => {
                at_version("Vulkan does not take this GLSL version or profile; write `#version 460`".into())
            }
            other => Self::unplaced(&other.to_string()),
        }
    }

    /// Parses `label:line: message`.
    fn placed(entry: &str) -> Option<Self> {
        let (place, message) = entry.split_once(": ")?;
        let (label, line) = place.rsplit_once(':')?;
        let message = message.trim_start_matches("'' :").trim().into();
        Some(Self { place: Some((label.into(), line.parse().ok()?)), message })
    }

    fn into_error(self, mut includer: Includer<'_>) -> Error {
        let Self { place, mut message } = self;
        let failure = includer.failure.take();
        let (path, line) = match &place {
            None => (includer.shader().path.as_path(), None),
            Some((label, line)) => {
                match includer.source(label) {
                    // The shader's own `#line` directive gave this name.
                    None => (Path::new(label), Some(*line)),
                    Some(source) => {
                        if let Some(stray) = source.stray_on(*line) {
                            let code = u32::from(stray);
                            message +=
                                &format!(" ('{stray}', U+{code:04X}, is not ASCII and may stand only in a comment)");
                        }
                        let last = source.last_line().filter(|last| last < line);
                        // Past the end, glslang trips over a declaration that it appends to every shader.
                        if last.is_some() && message.starts_with("syntax error") {
                            message = "unexpected end of file; is it truncated, or is a `}` or `;` missing?".into();
                        }
                        (source.path.as_path(), last.or(Some(*line)))
                    }
                }
            }
        };
        match failure {
            Some(Failure::File(error)) => error,
            Some(Failure::Directive(kind)) => Error::new(path, line, kind),
            None => Error::new(path, line, ErrorKind::Compile { message }),
        }
    }
}
