//! One compilation, from a source to SPIR-V or an [`Error`].

use crate::diagnostic::Diagnostic;
use crate::error::{Error, ErrorKind};
use crate::include::Includer;
use crate::job::{Input, Job, Outcome};
use crate::limits::Limits;
use crate::stage::Stage;
use crate::worker;

/// Compiles the includer's shader with `defines`, which is a run of `#define` lines.
pub(crate) fn compile(
    mut includer: Includer<'_>,
    stage: Stage,
    defines: &str,
    limits: Limits,
) -> Result<Vec<u32>, Error> {
    let shader = includer.shader();
    let version = shader.version().ok_or_else(|| Error::new(&shader.path, None, ErrorKind::MissingVersion))?;
    let version_line = shader.line_before(version.end);
    // In GLSL 1.40 and 1.50, `#line` numbers its own line and not the next.
    let next_line = version_line + u32::from(!version.argument.starts_with('1'));
    // glslang's own preamble is of no use: its `#extension` lines end up above `#version`.
    let text = shader.text_for_glslang();
    let (head, body) = text.split_at(version.end);
    let text = format!(
        "{head}#extension GL_GOOGLE_include_directive : enable\n\
         #line 1 \"<defines>\"\n{defines}#line {next_line} 0\n{body}"
    );

    let kind = match worker::run(&Job { input: Input::Glsl { text, stage }, limits }, &mut includer) {
        Ok(Outcome::Compiled(words)) => return Ok(words),
        Ok(Outcome::Rejected(log)) => return Err(Diagnostic::from_log(&log, version_line).into_error(includer)),
        Ok(Outcome::BadVersion) => return Err(Diagnostic::bad_version(version_line).into_error(includer)),
        Ok(Outcome::Invalid(message)) => ErrorKind::InvalidOutput { message },
        Err(kind) => kind,
    };
    Err(Error::new(&includer.shader().path, None, kind))
}
