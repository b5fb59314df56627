//! A side's signals to callgrind. Without it they do nothing.

use std::hint::black_box;

/// The function that a side calls before and after each round, for callgrind to dump at.
pub const ROUND_MARKER: &str = "bench_round_boundary";

/// Whether a side turns instrumentation on by itself, so that its start-up can run without.
pub const STARTS_INSTRUMENTATION: bool = cfg!(target_arch = "x86_64");

// SAFETY: no other symbol has this name.
#[unsafe(no_mangle)]
#[inline(never)]
pub(crate) fn bench_round_boundary() {
    black_box(ROUND_MARKER);
}

/// `CALLGRIND_START_INSTRUMENTATION`, in the client request protocol of `valgrind.h`.
pub(crate) fn start_instrumentation() {
    #[cfg(target_arch = "x86_64")]
    {
        let request: [u64; 6] = [0x4354_0004, 0, 0, 0, 0, 0];
        // SAFETY: the rotations add up to two whole turns, so a real CPU changes only its flags.
        // Valgrind reads the request and writes rdx.
        unsafe {
            std::arch::asm!(
                "rol rdi, 3", "rol rdi, 13", "rol rdi, 61", "rol rdi, 51", "xchg rbx, rbx",
                in("rax") request.as_ptr(),
                inout("rdx") 0_u64 => _,
            );
        }
    }
}
