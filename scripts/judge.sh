# Runs programs on lavapipe under the validation layer, and judges their pictures. Sourced by ./dev.

# Fails unless the command succeeds within two minutes, with the layer loaded and silent.
validated() {
    local output
    output=$(
        VK_DRIVER_FILES=${JUDGED_DRIVER:-$LAB/lavapipe.json} VK_LAYER_PATH=$(cat "$LAB/layer-path") VK_LOADER_DEBUG=layer \
            VK_INSTANCE_LAYERS=VK_LAYER_KHRONOS_validation VK_KHRONOS_VALIDATION_VALIDATE_SYNC=true \
            VK_KHRONOS_VALIDATION_SYNCVAL_SHADER_ACCESSES_HEURISTIC=true \
            VK_KHRONOS_VALIDATION_DEBUG_ACTION=VK_DBG_LAYER_ACTION_LOG_MSG \
            VK_KHRONOS_VALIDATION_REPORT_FLAGS=error,warn,perf timeout 120 "$@" 2>&1
    ) || die "failed: $*"$'\n'"$(grep -v '^LAYER' <<<"$output")"
    [[ $output == *'Insert instance layer "VK_LAYER_KHRONOS_validation"'* ]] || die "ran without the layer: $*"
    ! grep -E -A4 'Validation (Error|Warning|Performance Warning)' <<<"$output" || die "the layer spoke: $*"
}

# Runs a command on lavapipe 25, which has what the later chapters need.
on_newer_lavapipe() {
    JUDGED_DRIVER=$LAB/radv/lavapipe.json LD_LIBRARY_PATH=$LAB/radv "$@"
}

# Builds the judge of pictures, and any further programs, for this system.
need_judge() {
    step cargo build --locked --quiet --manifest-path "$ROOT/Cargo.toml" --target-dir "$ROOT/target" \
        --workspace --all-features --example judge "$@"
}

judge() {
    "$ROOT/target/debug/examples/judge" "$@" || die "wrong picture: $*"
}

# Starts an X server with a window manager as DISPLAY. `stop_desktop` ends it.
start_desktop() {
    local number
    exec {DESKTOP_OUTPUT}< <(exec Xvfb -displayfd 1 -screen 0 1280x800x24 -nolisten tcp -noreset 2>/dev/null)
    DESKTOP=$!
    read -r -t 60 -u "$DESKTOP_OUTPUT" number || die "Xvfb did not start"
    export DISPLAY=:$number
    unset WAYLAND_DISPLAY XDG_SESSION_TYPE
    # Openbox ends with its server.
    read -r -t 60 < <(exec openbox --startup "echo ready" 2>/dev/null) || die "Openbox did not start"
}

stop_desktop() {
    [ -z "${DESKTOP:-}" ] || kill "$DESKTOP"
}
