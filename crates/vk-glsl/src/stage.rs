//! Shader stages and their spellings.

use std::{fmt, path::Path};

/// The pipeline stage that a shader runs in.
///
/// A file names its stage by its extension, in any case and perhaps followed by `.glsl` or
/// `.shader` (`sky.vert`, `sky.vert.glsl`, `sky.vert.shader`), or by `#pragma shader_stage(...)`.
/// Where both are present they must agree. The pragma counts only in the shader's own file, and
/// `#if` does not hide it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// `.vert`, or `shader_stage(vertex)`.
    Vertex,
    /// `.tesc`, or `shader_stage(tesscontrol)`.
    TessellationControl,
    /// `.tese`, or `shader_stage(tesseval)`.
    TessellationEvaluation,
    /// `.geom`, or `shader_stage(geometry)`.
    Geometry,
    /// `.frag`, or `shader_stage(fragment)`.
    Fragment,
    /// `.comp`, or `shader_stage(compute)`.
    Compute,
    /// `.task`, or `shader_stage(task)`.
    Task,
    /// `.mesh`, or `shader_stage(mesh)`.
    Mesh,
    /// `.rgen`, or `shader_stage(raygen)`.
    RayGeneration,
    /// `.rint`, or `shader_stage(intersect)`.
    Intersection,
    /// `.rahit`, or `shader_stage(anyhit)`.
    AnyHit,
    /// `.rchit`, or `shader_stage(closest)`.
    ClosestHit,
    /// `.rmiss`, or `shader_stage(miss)`.
    Miss,
    /// `.rcall`, or `shader_stage(callable)`.
    Callable,
}

impl Stage {
    pub(crate) const ALL: [Self; 14] = [
        Self::Vertex,
        Self::TessellationControl,
        Self::TessellationEvaluation,
        Self::Geometry,
        Self::Fragment,
        Self::Compute,
        Self::Task,
        Self::Mesh,
        Self::RayGeneration,
        Self::Intersection,
        Self::AnyHit,
        Self::ClosestHit,
        Self::Miss,
        Self::Callable,
    ];

    fn extension_and_pragma(self) -> (&'static str, &'static str) {
        match self {
            Self::Vertex => ("vert", "vertex"),
            Self::TessellationControl => ("tesc", "tesscontrol"),
            Self::TessellationEvaluation => ("tese", "tesseval"),
            Self::Geometry => ("geom", "geometry"),
            Self::Fragment => ("frag", "fragment"),
            Self::Compute => ("comp", "compute"),
            Self::Task => ("task", "task"),
            Self::Mesh => ("mesh", "mesh"),
            Self::RayGeneration => ("rgen", "raygen"),
            Self::Intersection => ("rint", "intersect"),
            Self::AnyHit => ("rahit", "anyhit"),
            Self::ClosestHit => ("rchit", "closest"),
            Self::Miss => ("rmiss", "miss"),
            Self::Callable => ("rcall", "callable"),
        }
    }

    pub(crate) fn from_path(path: &Path) -> Option<Self> {
        let name = if has_generic_extension(path) { Path::new(path.file_stem()?) } else { path };
        let extension = name.extension()?;
        Self::ALL.into_iter().find(|stage| extension.eq_ignore_ascii_case(stage.extension_and_pragma().0))
    }

    /// Whether other kinds of file go by this stage's extension too, as models do by `.mesh`.
    pub(crate) fn shares_its_extension(self) -> bool {
        matches!(self, Self::Task | Self::Mesh)
    }

    /// The stage of one of SPIR-V's execution models.
    pub(crate) fn from_model(model: u32) -> Option<Self> {
        // In the order of `ALL`.
        let index = (0..6).chain([5364, 5365]).chain(5313..5319).position(|each| each == model)?;
        Some(Self::ALL[index])
    }

    pub(crate) fn from_pragma(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|stage| name == stage.extension_and_pragma().1)
    }
}

/// Writes the name that `#pragma shader_stage` takes.
impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.extension_and_pragma().1)
    }
}

/// Whether the last extension says "GLSL" without saying which stage.
pub(crate) fn has_generic_extension(path: &Path) -> bool {
    path.extension().is_some_and(|last| last.eq_ignore_ascii_case("glsl") || last.eq_ignore_ascii_case("shader"))
}
