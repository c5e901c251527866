# shellcheck shell=bash
# Sourced by the scripts that run Gradle. Build folders go to $BUILDS, outside the checkout and apart for each one.
# shellcheck source=scripts/cross.sh
source "$(dirname "${BASH_SOURCE[0]}")/cross.sh"
# shellcheck source=scripts/without-android-sdk/lib.sh
source "$ROOT/scripts/without-android-sdk/lib.sh"
need javac default-jdk-headless

BUILDS=$CACHE/gradle/$(basename "$ROOT")-$(cksum <<<"$ROOT" | cut -d ' ' -f 1)
export BUILDS

# install_once FOLDER COMMAND: has the command fill the folder, unless it has done so before.
install_once() {
    mkdir -p "$(dirname "$1")"
    (
        ! have flock || flock 9
        [ ! -e "$1/installed" ] || exit 0
        rm -rf "$1"
        # Gradle's daemon must not inherit the lock.
        "$2" "$1" 9>&-
        touch "$1/installed"
    ) 9>"$1.lock"
}

# A machine that has conda-forge may be one that cannot reach the wrapper's download.
install_gradle() {
    micromamba create --yes --quiet --root-prefix "$CACHE/mamba" --prefix "$1" --no-deps \
        --override-channels --channel conda-forge "gradle=${1##*-}" >&2
}

GRADLE=("$ROOT/gradlew")
if have micromamba; then
    folder=$CACHE/$(grep -o 'gradle-[0-9.]*[0-9]' "$ROOT/gradle/wrapper/gradle-wrapper.properties")
    install_once "$folder" install_gradle
    GRADLE=("$folder/bin/gradle")
fi

# run_gradle --project-dir FOLDER ARGUMENT...
run_gradle() {
    local state=$BUILDS/state/${2##*/}
    # These builds are short, and the optimising compiler costs more than it saves.
    "${GRADLE[@]}" "$@" --init-script "$ROOT/gradle/builds-outside.gradle" --project-cache-dir "$state" \
        "-Pkotlin.project.persistent.dir=$state" -Dorg.gradle.daemon.idletimeout=600000 \
        '-Dorg.gradle.jvmargs=-Xmx2500m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m'
}

# A script that has run this one may have set ANDROID_HOME to the stand-in.
[[ -d ${ANDROID_HOME:-} && $ANDROID_HOME != "$CACHE"/* ]] || [ -f "$ROOT/local.properties" ] || use_stand_in_sdk
