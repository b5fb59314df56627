# Builds and runs the benchmark. Sourced by ./dev.

# ./dev bench [--check] [--rows ROW,...]; --help lists the rest.
task_bench() {
    need_rust
    need_packages "${BUILD_PACKAGES[@]}" "${RUN_PACKAGES[@]}" xvfb valgrind
    need_lab
    local bench="$ROOT/apps/bench"
    cargo build --release --locked --manifest-path "$bench/Cargo.toml" --target-dir "$bench/target" \
        --package bench --package 'side-*'
    # Lavapipe, unless the caller has chosen a driver.
    VK_DRIVER_FILES=${VK_DRIVER_FILES:-$LAB/lavapipe.json} VK_LAYER_PATH=$(cat "$LAB/layer-path") \
        "$bench/target/release/bench" "$@"
}
