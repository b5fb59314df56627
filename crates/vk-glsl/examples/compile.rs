//! Compiles one shader: `cargo run -p vk-glsl --example compile -- sky.frag > sky.frag.spv`.

#![forbid(unsafe_code)]

use std::io::Write;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: compile SHADER > OUTPUT")?;
    let shader = vk_glsl::Compiler::new().compile_file(path)?;
    let mut output = std::io::stdout().lock();
    for word in shader.words() {
        output.write_all(&word.to_le_bytes())?;
    }
    Ok(output.flush()?)
}
