//! Any bytes are decoded and scanned for directives, and text means the same in UTF-8 and in UTF-16.
#![no_main]

use std::fs;

use vk_glsl::Compiler;

/// The bad define stops each compilation just short of glslang, which keeps this fast.
fn read(bytes: &[u8]) -> String {
    fs::write("encoded.glsl", bytes).unwrap();
    Compiler::new().define("", "").compile_file("encoded.glsl").unwrap_err().to_string()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let message = read(bytes);
    if let Ok(text) = str::from_utf8(bytes)
        && !text.contains(['\0', '\x03'])
    {
        let wide: Vec<_> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect();
        assert_eq!(read(&wide), message);
    }
});
