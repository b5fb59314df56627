//! What the compiler is asked and what it answers, as plain data that can pass between processes.

use crate::limits::Limits;
use crate::stage::Stage;

pub(crate) struct Job {
    pub input: Input,
    pub limits: Limits,
}

pub(crate) enum Input {
    Glsl {
        text: String,
        stage: Stage,
    },
    /// It is only validated.
    Spirv(Vec<u32>),
}

pub(crate) enum Outcome {
    /// Valid SPIR-V.
    Compiled(Vec<u32>),
    /// glslang's log.
    Rejected(String),
    BadVersion,
    /// The validator's message.
    Invalid(String),
}

/// An `#include` that glslang has met.
pub(crate) struct Include {
    pub name: String,
    /// Whether it is `"name"`, and not `<name>`.
    pub is_quoted: bool,
    pub depth: usize,
}

pub(crate) struct Included {
    /// What glslang's log calls the file.
    pub label: String,
    pub text: String,
}

/// Supplies the files that a job includes.
pub(crate) trait Includes: Send {
    /// Called before each attempt at the job.
    fn begin(&mut self);

    fn answer(&mut self, include: &Include) -> Option<Included>;
}

pub(crate) struct NoIncludes;

impl Includes for NoIncludes {
    fn begin(&mut self) {}

    fn answer(&mut self, _: &Include) -> Option<Included> {
        None
    }
}
