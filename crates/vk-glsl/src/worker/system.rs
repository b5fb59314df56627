//! What a worker asks of the operating system, through `native/process.cpp`.

use std::fs::File;
use std::io;
use std::process::{Child, Command};
use std::time::Duration;

#[repr(C)]
struct Usage {
    processor_nanoseconds: u64,
    memory_bytes: u64,
}

// SAFETY: the declarations match the C++, and none of these takes a pointer or has a precondition.
unsafe extern "C" {
    safe fn vk_glsl_is_in_ordinary_executable() -> bool;
    safe fn vk_glsl_prepare_worker(out_of_memory_code: i32);
    safe fn vk_glsl_processor_nanoseconds() -> u64;
    safe fn vk_glsl_memory_bytes() -> u64;
    safe fn vk_glsl_usage_of(process: u32) -> Usage;
    safe fn vk_glsl_exit(code: i32) -> !;
}

/// Whether this code is part of the executable and not of a shared library, and runs with its user's own rights.
pub(super) fn is_in_ordinary_executable() -> bool {
    vk_glsl_is_in_ordinary_executable()
}

/// Makes a crash leave no dump and open no dialog, and a failed allocation exit with this code. Returns standard
/// output, which from then on is out of the reach of glslang's `printf`.
pub(super) fn prepare_worker(out_of_memory_code: i32) -> io::Result<File> {
    let output = duplicate_output();
    vk_glsl_prepare_worker(out_of_memory_code);
    output
}

#[cfg(unix)]
fn duplicate_output() -> io::Result<File> {
    std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned().map(File::from)
}

#[cfg(windows)]
fn duplicate_output() -> io::Result<File> {
    std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned().map(File::from)
}

#[cfg(not(any(unix, windows)))]
fn duplicate_output() -> io::Result<File> {
    Err(io::ErrorKind::Unsupported.into())
}

/// The processor time that this process has used.
pub(super) fn processor_time() -> Duration {
    Duration::from_nanos(vk_glsl_processor_nanoseconds())
}

/// The memory that this process holds.
pub(super) fn memory_bytes() -> u64 {
    vk_glsl_memory_bytes()
}

/// Both for another process, or zeros where the system does not say.
pub(super) fn usage_of(child: &Child) -> (Duration, u64) {
    let usage = vk_glsl_usage_of(child.id());
    (Duration::from_nanos(usage.processor_nanoseconds), usage.memory_bytes)
}

/// Keeps Windows from opening a console for a program.
pub(crate) fn without_console(command: &mut Command) -> &mut Command {
    #[cfg(windows)]
    {
        const DETACHED_PROCESS: u32 = 8;
        std::os::windows::process::CommandExt::creation_flags(command, DETACHED_PROCESS);
    }
    command
}

/// Ends this process at once. No destructor runs, since another thread may be inside glslang.
pub(super) fn exit(code: i32) -> ! {
    vk_glsl_exit(code)
}
