# Unpacks slangc, which Debian lacks. The Python package slangtorch holds a copy that needs no Python. Sourced by ./dev.

SLANG_PACKAGE=slangtorch==1.3.22

# Fills target/lab/slang, which appears only once it is whole.
need_slang() {
    local folder="$LAB/slang" python=python3 scratch
    [ ! -x "$folder/slangc" ] || return 0
    say "Unpacking slangc into target/lab"
    if ! "$python" -m pip --version >/dev/null 2>&1; then
        need_packages python3-pip
        python=/usr/bin/python3
    fi
    mkdir -p "$LAB"
    scratch=$(mktemp -d "$LAB/slang.XXXXXX")
    (
        trap 'rm -rf "$scratch"' EXIT
        "$python" -m pip download --quiet --no-deps --only-binary :all: --dest "$scratch" "$SLANG_PACKAGE" ||
            die "slangc could not be taken from $SLANG_PACKAGE; link the Vulkan SDK's to $folder/slangc"
        "$python" -m zipfile --extract "$scratch"/*.whl "$scratch"
        chmod +x "$scratch/slangtorch/bin/slangc"
        rm -rf "$folder"
        mv "$scratch/slangtorch/bin" "$folder"
    )
}
