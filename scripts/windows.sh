# Cross-builds the apps for Windows, and runs them under Wine. Sourced by ./dev.

WINDOWS_PACKAGES=(rustc-web cargo-web rust-web-src g{cc,++}-mingw-w64-x86-64-posix wine wine64 xvfb openbox)
WINDOWS="$ROOT/target/windows"
EXES="$WINDOWS/x86_64-pc-windows-gnu/debug"
# glslang needs std::mutex, which only the POSIX flavour of this MinGW has.
MINGW_CC=x86_64-w64-mingw32-gcc-posix
MINGW_CXX=x86_64-w64-mingw32-g++-posix

# Debian's Rust comes with the standard library's source, so no Windows target has to be downloaded.
cross_cargo() {
    RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 CARGO_PROFILE_DEV_DEBUG=false \
        CC_x86_64_pc_windows_gnu=$MINGW_CC CXX_x86_64_pc_windows_gnu=$MINGW_CXX \
        CARGO_TARGET_X86_64_PC_WINDOWS_GNU_LINKER=$MINGW_CC CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER=wine \
        /usr/bin/cargo "$@" --locked -Zbuild-std --target x86_64-pc-windows-gnu --target-dir "$WINDOWS" \
        --manifest-path "$ROOT/Cargo.toml"
}

copy_runtime() {
    local library
    mkdir -p "$EXES"
    for library in libstdc++-6.dll libgcc_s_seh-1.dll libwinpthread-1.dll; do
        cp "$($MINGW_CXX -print-file-name=$library)" "$EXES"
    done
    $MINGW_CC -Wall -Werror -shared "$ROOT/scripts/windows/prng.c" -o "$EXES/bcryptprimitives.dll"
}

cross_build() {
    cross_cargo build --package triangle --package chapters --package viewer --package winit-triangle \
        --package vk-egui --bins --example widgets
    copy_runtime
    cp "$EXES/examples/widgets.exe" "$EXES"
    $MINGW_CC -Wall -Werror "$ROOT/scripts/windows/drive.c" -o "$EXES/drive.exe"
}

start_wine() {
    # The overrides stop Wine from offering to download .NET and a browser engine, and from adding menu entries.
    export WINEPREFIX="$WINDOWS/prefix" WINEDEBUG=-all WINEDLLOVERRIDES="mscoree,mshtml,winemenubuilder.exe="
    mkdir -p "$WINEPREFIX"
    # Started here and kept, so that Wine's services hold no program's output open.
    wineserver --persistent >/dev/null 2>&1
    wine wineboot >"$WINDOWS/wineboot.log" 2>&1 || die "Wine does not start; see $WINDOWS/wineboot.log"
}

triangle_in_wine() {
    validated wine "$EXES/triangle.exe" --loop "$1" --frames 20 --size 320x200 --screenshot "$1.png"
    judge triangle "$1.png" 320x200
    validated wine "$EXES/drive.exe" draws,minimise,restore,draws,resize,draws \
        "triangle.exe --loop $1 --size 320x200 --screenshot $1-restored.png"
    judge triangle "$1-restored.png" 400x300
    validated wine "$EXES/drive.exe" draws,minimise "triangle.exe --loop $1 --size 320x200"
}

# Each chapter must draw in a Windows window what it draws headless on Linux.
chapters_in_wine() {
    local name names native="$ROOT/target/debug/chapters" flags=(--frames 3 --size 320x180)
    names=$("$native" --list)
    for name in ${names:?}; do
        validated "$native" "$name" "${flags[@]}" --headless --screenshot "linux/$name.png"
        validated wine "$EXES/chapters.exe" "$name" "${flags[@]}" --screenshot "$name.png"
        judge alike "$name.png" "linux/$name.png"
    done
    # This one has attachments that must follow the swapchain.
    validated wine "$EXES/drive.exe" draws,minimise,restore,draws,resize,draws "chapters.exe deferred --size 320x180"
}

viewer_in_wine() {
    validated wine "$EXES/viewer.exe" --no-ui --time 0 --frames 2 --size 320x180 --screenshot viewer.png
    validated "$ROOT/target/debug/viewer" --no-ui --time 0 --headless --size 320x180 --screenshot linux/viewer.png
    judge alike viewer.png linux/viewer.png
    validated wine "$EXES/drive.exe" draws,minimise,restore,draws,resize,draws "viewer.exe --samples 1 --size 320x180"
}

# The compiler's worker starts, crashes and meets its limits in another way on Windows.
glsl_in_wine() {
    WINEPATH="$EXES" cross_cargo test --package vk-glsl --test isolation --test build_script
}

task_windows() {
    need_rust
    need_packages "${BUILD_PACKAGES[@]}" "${RUN_PACKAGES[@]}" "${WINDOWS_PACKAGES[@]}"
    need_lab
    need_radv
    need_judge --bin chapters --bin viewer
    step cross_build
    rm -rf "$WINDOWS/screenshots"
    mkdir -p "$WINDOWS/screenshots/linux"
    cd "$WINDOWS/screenshots"
    trap 'WINEPREFIX="$WINDOWS/prefix" wineserver --kill || true; stop_desktop' EXIT
    start_desktop
    step start_wine
    step glsl_in_wine
    step triangle_in_wine single
    step triangle_in_wine in-flight
    step on_newer_lavapipe chapters_in_wine
    step viewer_in_wine
    step validated wine "$EXES/drive.exe" resize,minimise,restore,minimise winit-triangle.exe
    step validated wine "$EXES/drive.exe" draws,minimise,restore,draws,resize,draws widgets.exe
    say "All passed [${SECONDS}s]; the screenshots are in $PWD"
}
