# Unpacks RADV, AMD's real driver, the shim that stands in for its kernel, and the lavapipe of the same Mesa.
# Sourced by ./dev.

RADV_PACKAGES=(mesa-vulkan-drivers mesa-drm-shim libdrm2 libdrm-amdgpu1)
RADV_LIBRARIES=(libvulkan_radeon.so libvulkan_lvp.so libamdgpu_noop_drm_shim.so libdrm.so.2 libdrm_amdgpu.so.1)

# Prints the mirror from which the system takes the suite $1.
mirror_of() {
    apt-get indextargets --no-release-info --format '$(RELEASE) $(REPO_URI)' |
        awk -v suite="$1" '$1 == suite && !found++ { print $2 }'
}

# Downloads the packages into the current folder. apt gets lists of its own there, so the system's stay as they are.
download_radv() {
    local private=(-o "Dir::State::lists=$PWD/lists" -o "Dir::Cache=$PWD/cache") mirror
    mkdir -p lists/partial cache/archives/partial
    mirror=$(mirror_of bookworm)
    # Debian 12 has the shim only in its backports. Later systems have it in their ordinary suite.
    if [ -n "$mirror" ]; then
        echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror bookworm-backports main" >sources.list
        private+=(-o "Dir::Etc::sourcelist=$PWD/sources.list" -o Dir::Etc::sourceparts=- -t bookworm-backports)
    fi
    apt-get "${private[@]}" update -qq && apt-get "${private[@]}" download -qq "${RADV_PACKAGES[@]}"
}

# Fills target/lab/radv with the libraries and their manifests. lavapipe.json comes last, and so marks a whole copy.
need_radv() {
    local folder="$LAB/radv" scratch
    [ ! -f "$folder/lavapipe.json" ] || return 0
    local advice="RADV could not be unpacked from the Debian packages ${RADV_PACKAGES[*]}"
    # The rows on lavapipe can still run.
    command -v apt-get >/dev/null || { say "$advice: this system has no apt"; return; }
    say "Unpacking RADV, its shim and a newer lavapipe into target/lab"
    mkdir -p "$folder"
    scratch=$(mktemp -d)
    chmod 755 "$scratch"
    (
        trap 'rm -rf "$scratch"' EXIT
        cd "$scratch"
        # apt downloads as a user of its own.
        mkdir -m 777 packages
        cd packages
        download_radv || die "$advice"
        for package in ./*.deb; do dpkg -x "$package" ..; done
        for library in "${RADV_LIBRARIES[@]}"; do cp -L ../usr/lib/*/"$library" "$folder"; done
    )
    cat >"$folder/radv.json" <<JSON
{"file_format_version": "1.0.0", "ICD": {"library_path": "./libvulkan_radeon.so", "api_version": "1.3.0"}}
JSON
    cat >"$folder/lavapipe.json" <<JSON
{"file_format_version": "1.0.0", "ICD": {"library_path": "./libvulkan_lvp.so", "api_version": "1.4.0"}}
JSON
}
