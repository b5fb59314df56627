//! Any file gives a whole picture within the limits, or an error.
#![no_main]

use std::panic;

use vk_plus::image_file::Loader;

const MAX_SIDE: u32 = 128;
const MAX_BYTES: u64 = 1 << 20;

/// libFuzzer's hook aborts on every panic. The loader catches those of other crates' decoders, so only ours count.
fn abort_on_our_panics() {
    panic::set_hook(Box::new(|panic| {
        if panic.location().is_none_or(|place| place.file().contains("vk-plus") || place.file() == file!()) {
            eprintln!("{panic}");
            std::process::abort();
        }
    }));
}

libfuzzer_sys::fuzz_target!(init: abort_on_our_panics(), |file: &[u8]| {
    let loader = Loader::new().max_dimension(MAX_SIDE).max_bytes(MAX_BYTES);
    if let Ok(texture) = loader.decode_texture_file(file) {
        let levels = texture.levels();
        assert!(!texture.extent().contains(&0) && texture.layers() > 0 && !levels.is_empty());
        assert!(levels.iter().all(|level| !level.is_empty() && level.len() % texture.layers() as usize == 0));
        assert!(levels.iter().map(|level| level.len() as u64).sum::<u64>() <= MAX_BYTES);
    }
    match loader.decode(file) {
        Ok(pixels) => {
            let [width, height] = pixels.extent();
            assert!((1..=MAX_SIDE).contains(&width) && (1..=MAX_SIDE).contains(&height));
            assert_eq!(pixels.as_bytes().len(), (width * height) as usize * pixels.format().bytes_per_pixel());
        }
        Err(error) => assert!(!error.kind().to_string().is_empty()),
    }
});
