# Uses the crates as a stranger would, from outside the checkout. Sourced by ./dev.

PUBLISHED=(vk-glsl vk-base vk-plus vk-egui)
OUTSIDE="$ROOT/target/outside"
REPOSITORY="$OUTSIDE/repository"

# Commits the working tree to a repository of its own. The same files give the same commit, and so one checkout.
snapshot() {
    rm -rf "$REPOSITORY"
    mkdir -p "$REPOSITORY"
    tar -C "$ROOT" --exclude=target --exclude=.git -c . | tar -C "$REPOSITORY" -x
    git -C "$REPOSITORY" init --quiet --initial-branch=main
    git -C "$REPOSITORY" add --all
    GIT_AUTHOR_DATE="@0 +0000" GIT_COMMITTER_DATE="@0 +0000" git -C "$REPOSITORY" \
        -c user.name=dev -c user.email=dev@localhost commit --quiet --no-gpg-sign --no-verify --message snapshot
}

# Makes a crate in the folder $1, with $2 as the source of each dependency, and enters it.
new_consumer() {
    cp -r "$ROOT/scripts/consumer" "$1"
    cd "$1"
    cat >Cargo.toml <<TOML
[package]
name = "consumer"
edition = "2024"

[features]
glfw = ["vk-base/default", "vk-egui/default"]

[dependencies]
vk-base = { $2, default-features = false, features = ["png"] }
vk-egui = { $2, default-features = false }
vk-plus = { $2 }

[build-dependencies]
vk-glsl = { $2 }
TOML
}

consumer_draws() {
    rm -f triangle.png
    cargo build --quiet "$@"
    validated "$CARGO_TARGET_DIR/debug/consumer"
    judge triangle triangle.png 320x200
}

from_packages() {
    local name archive patches=
    rm -f "$CARGO_TARGET_DIR"/package/*.crate
    # The consumer's build is the verification.
    (cd "$REPOSITORY" && cargo package --quiet --locked --no-verify "${PUBLISHED[@]/#/--package=}")
    for name in "${PUBLISHED[@]}"; do
        archive=$(echo "$CARGO_TARGET_DIR/package/$name"-*.crate)
        mkdir "$SCRATCH/$name"
        tar -C "$SCRATCH/$name" --strip-components=1 --touch -xf "$archive"
        [ -s "$SCRATCH/$name/README.md" ] || die "$name is packaged without its README"
        cmp "$ROOT/LICENSE-MIT" "$SCRATCH/$name/LICENSE-MIT"
        cmp "$ROOT/LICENSE-APACHE" "$SCRATCH/$name/LICENSE-APACHE"
        patches+="$name = { path = \"../$name\" }"$'\n'
    done
    new_consumer "$SCRATCH/from-packages" 'version = "*"'
    printf '\n[patch.crates-io]\n%s' "$patches" >>Cargo.toml
    consumer_draws --features glfw
}

from_git() {
    new_consumer "$SCRATCH/from-git" "git = \"file://$REPOSITORY\""
    consumer_draws --features glfw
}

glsl_error_names_its_line() {
    local output
    cd "$SCRATCH/from-git"
    sed -i '7s/light/lihgt/' shaders/light.frag
    ! output=$(cargo build --quiet --features glfw 2>&1) || die "a broken shader was built"
    grep 'error.*shaders/light.frag:7: .*lihgt' <<<"$output" || die "no file and line in: $output"
    cp "$ROOT/scripts/consumer/shaders/light.frag" shaders/
}

without_glfw() {
    local tools="$OUTSIDE/bare-path" tool
    cd "$SCRATCH/from-git"
    (unset DISPLAY && consumer_draws)
    ! ldd "$CARGO_TARGET_DIR/debug/consumer" | grep -Ei 'x11|xcb|wayland|glfw' || die "it links a window system"

    # Only Rust and its linker can be found, and this target folder is never built in any other way.
    mkdir -p "$tools"
    for tool in cc ld; do ln -sf "$(command -v $tool)" "$tools"; done
    ln -sf "$(rustc --print sysroot)"/bin/{cargo,rustc} "$tools"
    cd "$REPOSITORY"
    PATH=$tools CC=absent CXX=absent cargo build --quiet --locked --target-dir "$OUTSIDE/bare" --package vk-base \
        --package vk-plus --package vk-egui --no-default-features --features png,raw-window-handle,image-files
}

installed_programs() {
    local name names bin="$SCRATCH/installed/bin"
    mkdir "$SCRATCH/a folder 文件夹"
    cd "$SCRATCH/a folder 文件夹"
    # --debug shares the dependencies that are built already.
    cargo install --quiet --debug --locked --root "$SCRATCH/installed" --git "file://$REPOSITORY" \
        triangle chapters viewer vk-chaos
    validated "$bin/triangle" --frames 3 --size 320x200 --screenshot plain.png
    judge triangle plain.png 320x200
    validated "$bin/vk-chaos" run --scenario split-families,alternate-images -- \
        "$bin/triangle" --ownership-transfer --frames 9 --size 320x200 --screenshot chaos.png
    judge triangle chaos.png 320x200
    names=$("$bin/chapters" --list)
    for name in ${names:?}; do
        on_newer_lavapipe validated "$bin/chapters" "$name" --headless --size 160x90
    done
    validated "$bin/viewer" --frames 2 --size 160x90
}

# Checks the package $1 with every subset of the features that follow.
feature_sets() {
    local package=$1 sets=("") feature
    shift
    for feature; do sets+=("${sets[@]/%/$feature,}"); done
    cd "$REPOSITORY"
    for feature in "${sets[@]}"; do
        cargo check --quiet --locked --package "$package" --no-default-features --features "$feature" ||
            die "$package does not build with the features [$feature]"
    done
}

task_package() {
    local format
    need_rust
    need_packages "${BUILD_PACKAGES[@]}" "${RUN_PACKAGES[@]}" git xvfb openbox
    need_lab
    need_radv
    need_judge
    SCRATCH=$(mktemp -d)
    trap 'stop_desktop; rm -rf "$SCRATCH"' EXIT
    start_desktop
    # One folder and one profile for every build, so that glslang is compiled once.
    export CARGO_TARGET_DIR="$OUTSIDE/target" CARGO_PROFILE_DEV_DEBUG=false CARGO_INCREMENTAL=0
    step snapshot
    # `cargo install --git` would take the last run's build of our crates for fresh, whatever the commit.
    cargo clean --quiet --workspace --manifest-path "$REPOSITORY/Cargo.toml"
    step from_packages
    step from_git
    step glsl_error_names_its_line
    step without_glfw
    step installed_programs
    step feature_sets vk-base glfw glsl png raw-window-handle
    step feature_sets vk-base ray-tracing
    step feature_sets vk-plus glsl image-files
    for format in bmp dds exr ktx2 tga webp; do step feature_sets vk-plus $format; done
    step feature_sets vk-egui glfw
    step feature_sets chapters glsl
    say "All passed [${SECONDS}s]"
}
