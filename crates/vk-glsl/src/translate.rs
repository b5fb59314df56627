//! Runs glslang and the validator in this process. Bad text can crash it, or keep it without end.

use std::panic::{self, AssertUnwindSafe};

use glslang::error::GlslangError;
use glslang::include::{IncludeHandler, IncludeResult, IncludeType};
use glslang::{
    CompilerOptions, ShaderInput, ShaderMessage, ShaderSource, ShaderStage, SpirvVersion, Target, VulkanVersion,
};

use crate::job::{Include, Included, Input, Job, Outcome};
use crate::stage::Stage;
use crate::validate::validate;

struct Handler<F>(F);

impl<F: FnMut(Include) -> Option<Included>> IncludeHandler for Handler<F> {
    fn include(&mut self, kind: IncludeType, name: &str, _: &str, depth: usize) -> Option<IncludeResult> {
        let included = (self.0)(Include { name: name.into(), is_quoted: kind == IncludeType::Local, depth })?;
        Some(IncludeResult { name: included.label, data: included.text })
    }
}

pub(crate) fn translate(job: &Job, include: impl FnMut(Include) -> Option<Included>) -> Outcome {
    let validated = |words: Vec<u32>| validate(&words).map_or_else(Outcome::Invalid, |()| Outcome::Compiled(words));
    let (text, stage) = match &job.input {
        Input::Glsl { text, stage } => (text, *stage),
        Input::Spirv(words) => return validated(words.clone()),
    };
    let Some(compiler) = glslang::Compiler::acquire() else {
        return Outcome::Rejected("glslang could not start".into());
    };
    // The bindings panic on a log that is not UTF-8, which an escape in a string can still cause.
    let Ok(result) = panic::catch_unwind(AssertUnwindSafe(|| compile(compiler, text, stage, &mut Handler(include))))
    else {
        return Outcome::Rejected("glslang rejected the shader with a message that is not text".into());
    };
    match result {
        Ok(words) => validated(words),
        Err(GlslangError::PreprocessError(log) | GlslangError::ParseError(log) | GlslangError::LinkError(log)) => {
            Outcome::Rejected(log.log)
        }
        Err(GlslangError::InvalidProfile(..) | GlslangError::VersionUnsupported(..)) => Outcome::BadVersion,
        Err(other) => Outcome::Rejected(other.to_string()),
    }
}

fn compile(
    compiler: &glslang::Compiler,
    text: &str,
    stage: Stage,
    handler: &mut dyn IncludeHandler,
) -> Result<Vec<u32>, GlslangError> {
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
        Stage::Task => ShaderStage::Task,
        Stage::Mesh => ShaderStage::Mesh,
        Stage::RayGeneration => ShaderStage::RayGeneration,
        Stage::Intersection => ShaderStage::Intersect,
        Stage::AnyHit => ShaderStage::AnyHit,
        Stage::ClosestHit => ShaderStage::ClosestHit,
        Stage::Miss => ShaderStage::Miss,
        Stage::Callable => ShaderStage::Callable,
    };
    let source = ShaderSource::from(text);
    let input = ShaderInput::new::<(&str, Option<&str>)>(&source, stage, &options, None, Some(handler))?;
    compiler.create_shader(input)?.compile()
}
