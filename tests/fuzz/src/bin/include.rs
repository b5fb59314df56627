//! Any set of files that include each other compiles or is refused, and the program survives it.
#![no_main]

use std::fs;
use std::time::Duration;

use vk_glsl::{Compiler, ErrorKind};

/// The input is these files, with a form feed between them.
const FILES: [&str; 4] = ["main.frag", "a.glsl", "b.glsl", "lib/c.glsl"];

/// Whether an include might name a file outside the fuzzer's own folder.
fn might_leave_folder(bytes: &[u8]) -> bool {
    let without = |dropped: &[u8]| bytes.iter().copied().filter(|byte| !dropped.contains(byte)).collect::<Vec<_>>();
    let leaves = |pair: &[u8]| matches!(pair, b".." | [b'"' | b'<', b'/' | b'\\']);
    [without(b"\0"), without(b"\0\r\n\\")].iter().any(|text| text.windows(2).any(leaves))
}

libfuzzer_sys::fuzz_target!(init: fs::create_dir_all("lib").unwrap(), |bytes: &[u8]| {
    if might_leave_folder(bytes) {
        return;
    }
    let mut parts = bytes.split(|&byte| byte == b'\x0c');
    for name in FILES {
        fs::write(name, parts.next().unwrap_or_default()).unwrap();
    }
    match Compiler::new().include_folder("lib").time_limit(Duration::from_secs(3)).compile_file(FILES[0]) {
        Ok(shader) => assert_eq!(shader.words()[0], 0x0723_0203),
        Err(error) => {
            assert!(!matches!(error.kind(), ErrorKind::CannotStart(_)), "{error}");
            assert!(!error.kind().to_string().trim().is_empty(), "{error}");
        }
    }
});
