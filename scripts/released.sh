# Builds each release's own apps against the current crates, and runs them. Sourced by ./dev.

RELEASED_COMMITS=(d3cb28a)
RELEASED="$ROOT/target/released"

# Takes a release's apps from git, and names their packages after it so that they can sit beside the current ones.
unpack_release() {
    local commit=$1 folder="$RELEASED/releases/$1" app
    git -C "$ROOT" cat-file -e "$commit^{commit}" ||
        die "the released commit $commit is not in this checkout; in a shallow clone, run: git fetch --unshallow"
    mkdir -p "$folder"
    git -C "$ROOT" archive "$commit" apps/{shell,triangle,chapters} shaders tests/reference | tar -x -C "$folder"
    sed -i "s/^name = \"shell\"/name = \"shell-$commit\"/" "$folder/apps/shell/Cargo.toml"
    for app in triangle chapters; do
        sed -i -e "s/^name = \"$app\"/name = \"$app-$commit\"\nautobins = false/" \
            -e "s|^shell\.workspace = true|shell = { package = \"shell-$commit\", path = \"../shell\" }|" \
            "$folder/apps/$app/Cargo.toml"
        # For an example cargo counts the features of dev-dependencies too, as it does in the main build.
        printf '\n[[example]]\nname = "%s"\npath = "src/main.rs"\n' "$app-$commit" >>"$folder/apps/$app/Cargo.toml"
    done
}

# The workspace is this one, through links, with the releases as further members. Its crates keep their relative
# paths, versions and features, so cargo finds them all compiled.
build_released() {
    local commit examples=()
    rm -rf "$RELEASED"
    for commit in "${RELEASED_COMMITS[@]}"; do
        unpack_release "$commit"
        examples+=(--example "triangle-$commit" --example "chapters-$commit")
    done
    ln -s "$ROOT"/{apps,crates,tests} "$RELEASED"
    cp "$ROOT/Cargo.lock" "$RELEASED"
    sed 's|^members = \[|&"releases/*/apps/*", |' "$ROOT/Cargo.toml" >"$RELEASED/Cargo.toml"
    step cargo build --offline --manifest-path "$RELEASED/Cargo.toml" --target-dir "${CARGO_TARGET_DIR:-$ROOT/target}" \
        --workspace --all-features "${examples[@]}"
}

test_released() {
    build_released
    LAB_RELEASED_COMMITS="${RELEASED_COMMITS[*]}" \
        step cargo test --locked --workspace --all-features --test released -- --ignored
}
