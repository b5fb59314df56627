# Runs libFuzzer on the parsers. Sourced by ./dev.

FUZZ_TARGETS=(spirv encoding include image)
FUZZ="$ROOT/target/fuzz"

# Prints each argument, a number below 256, as a little-endian word.
words() {
    local word
    for word; do printf "\\$(printf %o "$word")\\0\\0\\0"; done
}

# Stable Rust can instrument for coverage. Naming the target keeps these flags from the build scripts.
# Runs the Cargo command $1 on the fuzzers, with the rest as its arguments.
fuzz_cargo() {
    RUSTFLAGS="--cfg fuzzing -Cpasses=sancov-module -Cllvm-args=-sanitizer-coverage-level=4 \
        -Cllvm-args=-sanitizer-coverage-inline-8bit-counters -Cllvm-args=-sanitizer-coverage-pc-table \
        -Cllvm-args=-sanitizer-coverage-trace-compares" \
        cargo "$1" --manifest-path "$ROOT/tests/fuzz/Cargo.toml" --target-dir "$FUZZ" \
        --target "$(rustc --print host-tuple)" "${@:2}"
}

# Writes the first inputs of the target $1 into the current folder.
write_seeds() {
    case $1 in
    spirv) cp "$ROOT"/shaders/*/*.spv . ;;
    encoding | include)
        cp "$ROOT"/shaders/tests/*.frag .
        printf '%s\n' '#version 460 /* 一 */' '#pragma shader_stage(fragment)' '#pragma STDGL invariant(all)' \
            '#include "a.glsl"' '#include <c.glsl>' 'void main() { gl_FragDepth = a + c; } // 誠' \
            $'\f#pragma once' '#include "b.glsl"' 'float a;' $'\f#include "a.glsl"' $'\f#line 7' 'float c;' >utf-8
        iconv -f UTF-8 -t UTF-16 utf-8 >utf-16
        iconv -f UTF-8 -t GBK utf-8 >gbk
        ;;
    image)
        local options
        { printf 'P6 17 9 255\n' && head -c 459 "$ROOT/tests/reference/blit.png"; } >noise.ppm
        printf '0;1;2;' >scans
        for options in -baseline -progressive -grayscale "-scans scans" "-sample 3x1" "-restart 1B"; do
            cjpeg $options noise.ppm >"$options.jpg"
        done
        pnmtopng noise.ppm >plain.png
        pnmtopng -interlace noise.ppm >interlaced.png
        printf '#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 9\n\2\2\0\11\211a\211b\211c\211\203' >runs.hdr
        printf '#?RGBE\r\n\r\n+X 2 -Y 1\r\nabcdefgh' >flat.hdr
        ppmtobmp noise.ppm >plain.bmp
        ppmtotga -rgb noise.ppm >runs.tga
        printf 'RIFF\26\0\0\0WEBPVP8L\12\0\0\0/\0\0\0\0\210\210\10\0\0' >lossless.webp
        { printf 'v/1\1\2\0\0\0channels\0chlist\0\23\0\0\0Y\0' && words 2 0 1 1 &&
            printf '\0compression\0compression\0\1\0\0\0\0dataWindow\0box2i\0' && words 16 0 0 0 0 &&
            printf 'displayWindow\0box2i\0' && words 16 0 0 0 0 && printf '\0' && words 162 0 0 4 0; } >grey.exr
        { printf '\253KTX 20\273\r\n\32\n' && words 37 1 1 1 0 0 1 1 0 0 0 0 0 0 0 0 0 104 0 4 0 4 0 7; } >plain.ktx2
        { printf 'DDS ' && words 124 7 1 1 0 0 1 0 0 0 0 0 0 0 0 0 0 0 32 4 && printf DX10 &&
            words 0 0 0 0 0 0 0 0 0 0 28 3 0 1 0 7; } >plain.dds
        ;;
    esac
}

# ./dev fuzz [SECONDS] [TARGET...]. Each target's inputs are kept, so a later run goes on from them.
task_fuzz() {
    local seconds=${1:-60} targets=("${@:2}") target
    [[ $seconds =~ ^[1-9][0-9]*$ ]] || die "give the seconds for each target first, as in: ./dev fuzz 60 spirv"
    [ ${#targets[@]} -gt 0 ] || targets=("${FUZZ_TARGETS[@]}")
    need_rust
    need_packages build-essential libjpeg-turbo-progs netpbm
    # Here and not in `./dev test`, since it takes a build of its own.
    step fuzz_cargo clippy --bins -- -D warnings
    for target in "${targets[@]}"; do
        [[ " ${FUZZ_TARGETS[*]} " == *" $target "* ]] || die "there is no fuzzer '$target'; choose from: ${FUZZ_TARGETS[*]}"
        step fuzz_cargo build --bin "$target"
        mkdir -p "$FUZZ/$target/corpus"
        cd "$FUZZ/$target/corpus"
        write_seeds "$target"
        cd ..
        step "$FUZZ/$(rustc --print host-tuple)/debug/$target" corpus -max_total_time="$seconds" -timeout=30 -max_len=16384 \
            -verbosity=0 -print_funcs=0 -print_final_stats=1 || die "the input that broke $target is in $PWD; make it a test"
    done
    say "Nothing found [${SECONDS}s]"
}
