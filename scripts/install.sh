# Installs Debian packages and unpacks the test lab. Sourced by ./dev.

BUILD_PACKAGES=(build-essential cmake pkg-config xorg-dev libwayland-dev libxkbcommon-dev)
RUN_PACKAGES=(libvulkan1 mesa-vulkan-drivers)
TEST_PACKAGES=(xvfb openbox xdotool wmctrl x11-utils weston vulkan-tools glslc spirv-tools assimp-testmodels libxkbcommon-x11-0)
LAB="$ROOT/target/lab"

# Runs a command as root: directly, or through sudo once the user has agreed.
as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; return; fi
    if [ -z "${SUDO_AGREED:-}" ]; then
        [ -t 0 ] || die "cannot ask for permission without a terminal; run: sudo $*"
        read -r -p "Use sudo to install what is missing? [y/N] " answer
        [[ $answer == [yY]* ]] || die "nothing installed; to do it yourself, run: sudo $*"
        SUDO_AGREED=1
    fi
    sudo "$@"
}

need_packages() {
    if ! command -v apt-get >/dev/null; then
        say "This system has no apt. Install its equivalents of these Debian packages: $*"
        return
    fi
    local missing=() package
    for package in "$@"; do
        dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null | grep -qx installed || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    say "Missing packages: ${missing[*]}"
    as_root env DEBIAN_FRONTEND=noninteractive sh -c \
        "apt-get update -qq && apt-get install -y -qq --no-install-recommends ${missing[*]} >/dev/null"
}

need_rust() {
    command -v cargo >/dev/null || die "cargo is missing; install Rust with rustup"
}

# Prints the manifest of an installed validation layer that reports present-semaphore reuse.
current_system_layer() {
    local manifest version
    for manifest in {"${VULKAN_SDK:-/usr}",/usr/local,/usr}/share/vulkan/explicit_layer.d/VkLayer_khronos_validation.json; do
        [ -f "$manifest" ] || continue
        version=$(sed -n 's/.*"api_version" *: *"\([0-9.]*\)".*/\1/p' "$manifest" | head -n 1)
        if printf '1.4.313\n%s\n' "$version" | sort -CV; then echo "$manifest"; return; fi
    done
}

# Debian's chromium-common holds SwiftShader and a current validation layer; both need only libc.
unpack_chromium_parts() {
    local advice="copy libvk_swiftshader.so and libVkLayer_khronos_validation.so from Debian's chromium-common into $LAB"
    command -v apt-get >/dev/null || die "$advice"
    say "Unpacking SwiftShader and the validation layer into target/lab"
    local scratch
    scratch=$(mktemp -d)
    chmod 777 "$scratch"
    (
        cd "$scratch"
        apt-get download -qq chromium-common || { as_root apt-get update -qq && apt-get download -qq chromium-common; } ||
            die "$advice"
        dpkg -x ./*.deb .
        cp usr/lib/chromium/{libvk_swiftshader.so,libVkLayer_khronos_validation.so} "$LAB"
    )
    rm -rf "$scratch"
}

# Fills target/lab with lavapipe.json, swiftshader.json and layers/.
need_lab() {
    mkdir -p "$LAB/layers"
    [ -f "$LAB/libvk_swiftshader.so" ] && [ -f "$LAB/libVkLayer_khronos_validation.so" ] || unpack_chromium_parts

    local lavapipe layer
    for lavapipe in /usr/share/vulkan/icd.d/lvp_icd{."$(uname -m)",}.json ""; do
        [ -f "$lavapipe" ] && break
    done
    [ -n "$lavapipe" ] || die "lavapipe is missing; install mesa-vulkan-drivers"
    cp "$lavapipe" "$LAB/lavapipe.json"
    cat >"$LAB/swiftshader.json" <<JSON
{"file_format_version": "1.0.0", "ICD": {"library_path": "./libvk_swiftshader.so", "api_version": "1.3.0"}}
JSON

    layer=$(current_system_layer)
    if [ -n "$layer" ]; then
        dirname "$layer" >"$LAB/layer-path"
        return
    fi
    echo "$LAB/layers" >"$LAB/layer-path"
    cat >"$LAB/layers/validation.json" <<JSON
{"file_format_version": "1.2.0", "layer": {
  "name": "VK_LAYER_KHRONOS_validation", "type": "GLOBAL",
  "library_path": "../libVkLayer_khronos_validation.so",
  "api_version": "1.4.313", "implementation_version": "1", "description": "Khronos validation layer",
  "instance_extensions": [
    {"name": "VK_EXT_debug_utils", "spec_version": "2"},
    {"name": "VK_EXT_validation_features", "spec_version": "6"},
    {"name": "VK_EXT_layer_settings", "spec_version": "2"}]}}
JSON
}
