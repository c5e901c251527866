# shellcheck shell=bash
# The checks of a native library that ships for Android.
# shellcheck source=scripts/cross.sh
source "$(dirname "${BASH_SOURCE[0]}")/../../../scripts/cross.sh"

READELF=readelf

# check_library ABI LIBRARY: fails unless a phone of that ABI can load it.
check_library() {
    local abi=$1 library=$2 class=ELF64 machine elf size address
    case $abi in
        arm64-v8a) machine=AArch64 ;;
        armeabi-v7a) machine=ARM class=ELF32 ;;
        x86_64) machine='.*X86-64' ;;
    esac
    need "$READELF" binutils
    [ -f "$library" ] || die "$abi: the library is missing"
    elf=$(LC_ALL=C "$READELF" --wide --file-header --program-headers --section-headers "$library") ||
        die "$abi: the library is not an ELF file"
    if ! grep -Eq "Class: +$class" <<<"$elf" || ! grep -Eq "Machine: +$machine" <<<"$elf"; then
        die "$abi: the library is for another architecture"
    fi
    # The NDK puts this note in all that it links. A desktop's library has the right architecture but not the note.
    grep -qF .note.android.ident <<<"$elf" || die "$abi: the library was not built for Android"
    [ "$class" = ELF64 ] || return 0

    while read -r size; do
        ((size >= 16384)) || die "$abi: the library is not aligned for 16 KB pages"
    done < <(awk '$1 == "LOAD" { print $NF }' <<<"$elf")
    # The loader protects whole pages, so this part must not share its last page with data that is written to.
    while read -r address size; do
        (((address + size) % 16384 == 0)) || die "$abi: the library's read-only data does not end on a 16 KB page"
    done < <(awk '$1 == "GNU_RELRO" { print $3, $6 }' <<<"$elf")
}

# check_exports LIBRARY KOTLIN_FOLDER: the library has each function that the Kotlin binds, and exports only UniFFI's.
check_exports() {
    local exported bound missing stray
    exported=$("$READELF" --wide --dyn-syms "$1" | awk '$1 ~ /^[0-9]+:/ && $5 != "LOCAL" && $7 != "UND" { print $8 }' | sort)
    bound=$(grep -rhoE 'external fun [A-Za-z0-9_]+' "$2" | cut -d ' ' -f 3 | sort -u) || die "$2 binds no function"
    missing=$(comm -13 <(echo "$exported") <(echo "$bound"))
    [ -z "$missing" ] || die "$1 does not export: $missing"
    ! stray=$(grep -vE '^(uniffi|ffi)_matrix_qr_login_' <<<"$exported") || die "$1 should not export: $stray"
}
