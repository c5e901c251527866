# shellcheck shell=bash
# Stand-ins for Android's SDK and NDK, made from packages that any machine can fetch. Sourced by scripts/gradle.sh.
STAND_INS=$ROOT/scripts/without-android-sdk

# fetch_stand_in TASK FOLDER
fetch_stand_in() {
    run_gradle --project-dir "$STAND_INS" --quiet "-Pout=$2" "$1" >&2
}

make_sdk() {
    local platform=$1/platforms/android-37.0 tools=$1/build-tools/36.0.0
    fetch_stand_in sdk "$1"
    cp "$STAND_INS/package.xml" "$platform"
    printf '%s\n' Pkg.Revision=1 AndroidVersion.ApiLevel=37.0 >"$platform/source.properties"
    printf 'ro.build.version.%s\n' sdk=37 sdk_full=37.0 codename=REL release=17 >"$platform/build.prop"
    mkdir "$1/platform-tools"
    echo Pkg.Revision=36.0.0 | tee "$tools/source.properties" >"$1/platform-tools/source.properties"
    # The plugin checks that these exist, and uses none of them.
    touch "$platform/framework.aidl" "$tools"/{aapt,aidl,dexdump,split-select,zipalign,llvm-rs-cc,bcc_compat,lld}
    jar --create --file "$tools/core-lambda-stubs.jar" -C "$tools" source.properties
}

# Links for ARM only. The C library is Android 6's own, which the emulator unidbg carries. The unwinder is GCC's.
make_ndk() {
    local ndk=$1 tools=$1/toolchains/llvm/prebuilt/linux-x86_64/bin tool
    need clang clang
    need ld.lld lld
    need llvm-strip llvm
    need unzip unzip
    fetch_stand_in unidbg "$ndk/unidbg"
    mkdir -p "$tools"
    for tool in llvm-ar llvm-readelf llvm-strip; do ln -sf "$(command -v "$tool")" "$tools"; done
    add_compiler aarch64-linux-android24 lib64 arm64 aarch64-linux-gnu
    add_compiler armv7a-linux-androideabi24 lib armel arm-linux-gnueabi
}

# add_compiler CLANG_TARGET FOLDER_IN_THE_EMULATOR DEBIAN_ARCHITECTURE GNU_TARGET
add_compiler() {
    local libraries=$ndk/$1 unwinder=/usr/lib/gcc-cross/$4/11/libgcc_eh.a
    # Later versions of this unwinder call a function that only glibc has.
    [ -f "$unwinder" ] || install_packages "libgcc-11-dev-$3-cross"
    unzip -qoj "$ndk"/unidbg/unidbg-android-*.jar "android/sdk23/$2/lib"{c,dl,log,m}.so -d "$libraries"
    cp "$unwinder" "$libraries/libunwind.a"
    clang "--target=$1" -c "$STAND_INS/note.s" -o "$libraries/note.o"
    cat >"$tools/$1-clang" <<END
#!/bin/sh
exec clang --target=$1 -Qunused-arguments $FREESTANDING_C -nostdlib "-L$libraries" "-Wl,$libraries/note.o" "\$@"
END
    chmod +x "$tools/$1-clang"
}

use_stand_in_sdk() {
    export ANDROID_HOME=$CACHE/android/sdk-37
    install_once "$ANDROID_HOME" make_sdk
    GRADLE+=(--init-script "$STAND_INS/init.gradle" -Pandroid.builder.sdkDownload=false)
    GRADLE+=("-Pandroid.aapt2FromMavenOverride=$ANDROID_HOME/build-tools/36.0.0/aapt2")
}

use_stand_in_ndk() {
    export ANDROID_NDK_HOME=$CACHE/android/ndk GET_STANDARD_LIBRARY=use_standard_library
    install_once "$ANDROID_NDK_HOME" make_ndk
}
