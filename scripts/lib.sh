# shellcheck shell=bash
# Sourced by every script: where things are, and how to get a missing tool.
set -euo pipefail

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
CACHE=${QR_LOGIN_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/matrix-qr-login}
export ROOT CACHE
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$CACHE/target}
mkdir -p "$CACHE"

die() {
    printf 'error: %s\n' "$*" >&2
    exit 1
}

have() {
    command -v "$1" >/dev/null
}

# Installs Debian packages, or stops and says which to install.
install_packages() {
    if ! have apt-get || [ "$(id -u)" != 0 ]; then
        die "install these Debian packages, or their like on your system, and run this again: $*"
    fi
    (
        # Steps that run side by side would otherwise fail on apt's own lock.
        flock 9
        apt-get update -qq || echo 'warning: some package lists are out of date' >&2
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
    ) 9>"$CACHE/apt.lock" >&2
}

# need COMMAND PACKAGE...: installs the packages unless the command is on the PATH.
need() {
    have "$1" || install_packages "${@:2}"
}

have_rust_target() {
    [ -d "$(rustc --print target-libdir --target "$1")" ]
}

need_rust_target() {
    have_rust_target "$1" || rustup target add "$1" >&2 ||
        die "install Rust's standard library for $1: rustup target add $1"
}

# cargo_variable TRIPLE SETTING: the name of the variable that gives Cargo that setting for that target.
cargo_variable() {
    tr 'a-z-' 'A-Z_' <<<"CARGO_TARGET_$1_$2"
}

# library_file CRATE [TRIPLE]: the name of the crate's shared library.
library_file() {
    case ${2:-$(rustc --print host-tuple)} in
        *-apple-*) echo "lib${1//-/_}.dylib" ;;
        *-windows-*) echo "${1//-/_}.dll" ;;
        *) echo "lib${1//-/_}.so" ;;
    esac
}

unindented() {
    sed 's/^ *//'
}
