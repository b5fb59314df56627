# The checks. Sourced by ./dev.

step() {
    say "$* [${SECONDS}s]"
    "$@"
}

lint() {
    local bench=(--manifest-path apps/bench/Cargo.toml)
    step cargo fmt --all --check
    step cargo fmt --all --check "${bench[@]}"
    step cargo fmt --check --manifest-path tests/fuzz/Cargo.toml
    step cargo clippy --locked --workspace --all-features --all-targets -- -D warnings
    step cargo check --locked --package vk-base --package vk-plus --package vk-egui --no-default-features
    RUSTDOCFLAGS="-D warnings" step cargo doc --locked --workspace --all-features --no-deps --lib
    step cargo clippy --locked "${bench[@]}" --workspace --all-targets -- -D warnings
}

task_test() {
    task_setup
    cd "$ROOT"
    [ $# -gt 0 ] || lint
    step cargo build --locked --workspace --all-features --all-targets
    local has_failed=
    LAB_APPS_ARE_BUILT=1 step cargo test --locked --workspace --all-features --no-fail-fast -- "$@" || has_failed=1
    if [ "${1:-released}" = released ]; then test_released; fi
    [ -z "$has_failed" ] || die "some tests failed; they are listed above"
    say "Done [${SECONDS}s]"
}

task_soak() {
    task_setup
    cd "$ROOT"
    LAB_SOAK_FRAMES=100000 LAB_PATIENCE=1800 cargo test --locked --package lab --test chaos -- soak --nocapture
    # Two tests, with half a million calls each.
    LAB_RANDOM_CALLS=500000 cargo test --locked --package lab --test arguments --test contract -- \
        nothing_invalid_reaches_the_driver transfers_with_wrong_barriers_match_a_model
}
