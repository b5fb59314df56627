//! GLSL and Slang at run time, and pipelines that follow their shader files.

use std::path::{Path, PathBuf};

use vk_base::glsl::{self, Compiled, Compiler, Watch};
use vk_base::{Result, ShaderModule, Spirv};

#[track_caller]
fn spirv(outcome: Result<Compiled, glsl::Error>) -> Result<Spirv> {
    Ok(Spirv::from(&outcome?))
}

/// Compiles a GLSL or a Slang file into a module. An error names the file and the line.
#[track_caller]
pub fn compile_shader(compiler: &Compiler, path: impl AsRef<Path>) -> Result<ShaderModule> {
    ShaderModule::new(&spirv(compiler.compile_file(path))?)
}

/// The GLSL or Slang files of a pipeline, compiled again when they or what they include or import change.
///
/// It keeps the last code that worked and no Vulkan object, so it outlasts a device.
///
/// ```no_run
/// # use vk_base::*;
/// # struct Window;
/// # impl Window { fn next_frame(&mut self) -> bool { false } }
/// # fn run(window: &mut Window, layout: &PipelineLayout, render_pass: &RenderPass) -> Result<()> {
/// let mut shaders = vk_plus::WatchedShaders::new(&glsl::Compiler::new(), ["sky.vert", "sky.frag"])?;
/// let build = |[vertex, fragment]: [ShaderModule; 2]| {
///     Pipeline::graphics(layout, render_pass).shader(vertex).shader(fragment).build()
/// };
/// let mut pipeline = build(shaders.modules()?)?;
/// while window.next_frame() {
///     match shaders.reload(build) {
///         Ok(Some(edited)) => pipeline = edited,
///         Ok(None) => {}
///         Err(error) => eprintln!("{error}"), // Once for each edit. The old pipeline goes on.
///     }
/// }
/// # Ok(()) }
/// ```
#[derive(Debug)]
pub struct WatchedShaders<const N: usize> {
    watches: [Watch; N],
    working: Vec<Spirv>,
}

#[track_caller]
fn compile_all(watches: &mut [Watch]) -> Result<Vec<Spirv>> {
    // All are compiled before any error returns, so that none still counts as changed.
    let outcomes: Vec<_> = watches.iter_mut().map(Watch::compile).collect();
    let mut code = Vec::new();
    for outcome in outcomes {
        code.push(spirv(outcome)?);
    }
    Ok(code)
}

#[track_caller]
fn modules<const N: usize>(code: &[Spirv]) -> Result<[ShaderModule; N]> {
    let mut modules = Vec::new();
    for spirv in code {
        modules.push(ShaderModule::new(spirv)?);
    }
    Ok(std::array::from_fn(|index| modules[index].clone()))
}

impl<const N: usize> WatchedShaders<N> {
    /// Compiles the files, and starts to watch them.
    #[track_caller]
    pub fn new(compiler: &Compiler, paths: [impl Into<PathBuf>; N]) -> Result<Self> {
        let mut watches = paths.map(|path| Watch::new(compiler.clone(), path));
        Ok(Self { working: compile_all(&mut watches)?, watches })
    }

    /// Creates modules from the last code that worked, in the order of the paths.
    #[track_caller]
    pub fn modules(&self) -> Result<[ShaderModule; N]> {
        modules(&self.working)
    }

    /// If a file has changed, compiles the shaders and returns what `build` makes of them. Call it every frame.
    ///
    /// An edit that does not compile, or that `build` refuses, is reported once and changes nothing.
    #[track_caller]
    pub fn reload<T>(&mut self, build: impl FnOnce([ShaderModule; N]) -> Result<T>) -> Result<Option<T>> {
        if !self.watches.iter_mut().any(Watch::changed) {
            return Ok(None);
        }
        let edited = compile_all(&mut self.watches)?;
        let built = build(modules(&edited)?)?;
        self.working = edited;
        Ok(Some(built))
    }
}
