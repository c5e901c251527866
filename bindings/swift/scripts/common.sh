# shellcheck shell=bash
# Sourced by the Swift scripts: running the toolchain, and putting a package together.
# shellcheck source=scripts/lib.sh
source "$(dirname "${BASH_SOURCE[0]}")/../../../scripts/lib.sh"

export SWIFT_DIR=$ROOT/bindings/swift
export SWIFT_ROOT=$CACHE/swift-root
export WORK=$CACHE/swift
export MODULES=(MatrixQRLogin MatrixQRLoginTestKit)
# As in Package.swift.
export IOS_MINIMUM=15.0 MACOS_MINIMUM=12.0
# For our own checks. The manifest has neither, so a newer compiler's new warning breaks no app.
export STRICT=(-Xswiftc -warnings-as-errors -Xswiftc -strict-concurrency=complete)
mkdir -p "$WORK"

crate_of() {
    if [ "$1" = MatrixQRLogin ]; then echo matrix-qr-login; else echo matrix-qr-login-testkit; fi
}

# Held until the script ends. macOS has no flock.
hold_lock() {
    exec 8>"$CACHE/$1.lock"
    if have flock; then flock 8; fi
}

# The checkout and $WORK keep their paths inside. The mounts are private, and end with the command.
in_chroot() {
    # shellcheck disable=SC2016 # The inner shell expands them.
    unshare --mount --propagation private bash -ec '
        for folder in /proc /dev "$ROOT" "$WORK"; do
            mkdir -p "$SWIFT_ROOT$folder"
            mount --rbind "$folder" "$SWIFT_ROOT$folder"
        done
        exec chroot "$SWIFT_ROOT" env -C "$WORK" -u TMPDIR HOME=/root LC_ALL=C.UTF-8 PATH=/usr/sbin:/usr/bin "$@"
    ' in_chroot "$@" 8>&-
}

# Runs a command where Swift is. Give it absolute paths, in the checkout or $WORK.
with_swift() {
    if have swift; then
        "$@" 8>&-
    else
        "$SWIFT_DIR/scripts/install-swift"
        in_chroot "$@"
    fi
}

# mirror FROM TO: leaves unchanged files alone, so that SwiftPM does not rebuild them.
mirror() {
    need rsync rsync
    mkdir -p "$2"
    rsync --recursive --checksum --delete --exclude .build "$1/" "$2/"
}

# write_sources PACKAGE: all of the Swift package but its native libraries, laid out as in the checkout. Each C header
# gets a folder of its own, since two module maps at the top of Xcode's one include folder would collide.
write_sources() {
    local swift=$1/bindings/swift module headers
    rm -rf "$1"
    mkdir -p "$swift"
    cp "$ROOT"/{Package.swift,LICENSE} "$1"
    cp -R "$SWIFT_DIR"/{Sources,Tests} "$swift"
    for module in "${MODULES[@]}"; do
        headers=$swift/Generated/$module/${module}FFI
        "$ROOT/scripts/generate-bindings" swift "$(crate_of "$module")" "$headers" >/dev/null
        mkdir -p "$swift/Sources/$module/Generated"
        mv "$headers/$module.swift" "$swift/Sources/$module/Generated"
        # UniFFI's own map names modules that only Apple's SDKs have.
        rm "$headers"/*.modulemap
        printf 'module %s { header "%s.h" export * }\n' "${module}FFI" "${module}FFI" >"$headers/module.modulemap"
    done
}

# set_in_manifest PACKAGE NAME VALUE: gives one of the constants at the top of Package.swift another value.
set_in_manifest() {
    local manifest=$1/Package.swift text line
    text=$(cat "$manifest")
    line=$(grep -E "^let $2(: .*)? = " "$manifest") || die "$manifest has no constant $2"
    printf '%s\n' "${text%%"$line"*}${line%% = *} = $3${text#*"$line"}" >"$manifest"
}

# build_static MODULE OUTPUT TRIPLE [--slim]: the module's static library, as it ships.
build_static() {
    local crate library target=(--target "$3")
    crate=$(crate_of "$1")
    # Without --target, Cargo shares its work with the other builds for this computer.
    [ "$3" != "$(rustc --print host-tuple)" ] || target=()
    library=$("$ROOT/scripts/build-release" ${target[@]+"${target[@]}"} "${@:4}" staticlib "$crate")
    "$SWIFT_DIR/scripts/hide-runtime" "$crate" "$3" "$library" "$2"
}
