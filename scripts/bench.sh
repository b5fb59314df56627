# Builds and runs the benchmark. Sourced by ./dev.

BENCH="$ROOT/apps/bench"

build_bench() {
    cargo build --release --locked --manifest-path "$BENCH/Cargo.toml" --target-dir "$BENCH/target" "${@/#/--package=}"
}

# ./dev bench [--check] [--rows ROW,...]; --help lists the rest.
task_bench() {
    local given=" $* "
    need_rust
    need_packages "${BUILD_PACKAGES[@]}" "${RUN_PACKAGES[@]}" xvfb valgrind
    need_lab
    [[ $given =~ \ (--help|-h)\  ]] || need_radv
    # Two builds, so that the peers' features never change how the other sides are compiled.
    build_bench bench side-ash side-vk-base
    if [[ $given =~ vulkano|wgpu || ! $given =~ \ (--no-peers|--count-instructions|--help|-h)\  ]]; then
        build_bench side-vulkano side-wgpu
    fi
    # Lavapipe, unless the caller has chosen a driver. The runner picks RADV itself, for the rows that need it.
    VK_DRIVER_FILES=${VK_DRIVER_FILES:-$LAB/lavapipe.json} VK_LAYER_PATH=$(cat "$LAB/layer-path") BENCH_RADV=$LAB/radv \
        "$BENCH/target/release/bench" "$@"
}
