# shellcheck shell=bash disable=SC2034
# Sourced from the top of the checkout by scripts that build for another processor.
source packaging/apt.sh

# choose_target NAME: sets `triple`, `gnu`, `debian_arch`, `binaries`, and `emulator`, which is the
# command that runs the target's programs here (empty on the same processor).
choose_target() {
    case $1 in
    armv7)
        triple=armv7-unknown-linux-gnueabihf gnu=arm-linux-gnueabihf debian_arch=armhf
        emulator=(qemu-arm -cpu cortex-a8)
        ;;
    aarch64)
        triple=aarch64-unknown-linux-gnu gnu=aarch64-linux-gnu debian_arch=arm64
        emulator=(qemu-aarch64 -cpu cortex-a53)
        ;;
    x86_64)
        triple=x86_64-unknown-linux-gnu gnu=x86_64-linux-gnu debian_arch=amd64
        emulator=(qemu-x86_64)
        ;;
    *)
        echo "Name the processor first: armv7, aarch64 or x86_64" >&2
        exit 2
        ;;
    esac
    [[ $(rustc --print host-tuple) != "$triple" ]] || emulator=()
    binaries=${CARGO_TARGET_DIR:-target}/$triple/release
}

# Installs what is missing, and has cargo link the chosen target's programs statically.
prepare_compiler() {
    local prefix=CARGO_TARGET_${triple//-/_}
    prefix=${prefix^^}
    # Either of these would silently replace the flag below.
    unset RUSTFLAGS CARGO_ENCODED_RUSTFLAGS
    export "${prefix}_RUSTFLAGS=-C target-feature=+crt-static"
    ((${#emulator[@]})) || return 0

    need "gcc-${gnu//_/-}=$gnu-gcc" "libc6-dev-$debian_arch-cross=/usr/$gnu/lib/libc.a"
    export "${prefix}_LINKER=$gnu-gcc" "${prefix}_RUNNER=${emulator[*]}"
    has_standard_library && return
    if [[ ${POLSR_RUSTC:-} != debian ]] && command -v rustup >/dev/null; then
        echo "Adding the target $triple with rustup" >&2
        timeout 120 rustup target add "$triple" && has_standard_library && return
    fi
    use_debian_compiler
}

has_standard_library() {
    [[ ${POLSR_RUSTC:-} != debian && -d $(rustc --print target-libdir --target "$triple") ]]
}

# A standard library works only with the compiler that built it, so Debian's comes too. They are
# unpacked, since the packages conflict with other installations of Rust.
use_debian_compiler() {
    local root=${XDG_CACHE_HOME:-$HOME/.cache}/polsr/rustc-$debian_arch
    if [[ ! -d $root ]]; then
        echo "Unpacking Debian's Rust compiler for $triple in $root" >&2
        rm -rf "$root.partial"
        unpack_debian_compiler "$root.partial" >&2
        mv "$root.partial" "$root"
    fi
    export RUSTC=$root/usr/bin/rustc
    LD_LIBRARY_PATH=$root/usr/lib/$(gcc -print-multiarch)${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
    export LD_LIBRARY_PATH
}

unpack_debian_compiler() (
    need apt=apt-get
    mkdir -p "$1/apt/lists/partial"
    cd "$1/apt" || exit
    host=$(dpkg --print-architecture)
    # Lists of its own, so that the system's apt never learns of the other architecture.
    apt=(-qq -o "Dir::State::Lists=$PWD/lists" -o "Dir::Cache=$PWD"
        -o "APT::Architectures=$host,$debian_arch" -o "APT::Sandbox::User=$(id -un)")
    apt-get "${apt[@]}" update

    # These names hold version numbers, which move with Debian's updates.
    dependency() { apt-cache "${apt[@]}" depends "$1" | grep -oPm1 "Depends: \K$2.*"; }
    library=$(dependency libstd-rust-web-dev libstd-rust-web-) || {
        echo "Neither rustup nor apt has a compiler for $triple; use rustup, or Debian 12" >&2
        exit 1
    }
    llvm=$(dependency "$library" libllvm)
    apt-get "${apt[@]}" download rustc-web "$library" "$llvm" libstd-rust-web-dev:{"$host","$debian_arch"}
    for package in *.deb; do dpkg-deb --extract "$package" ..; done

    # LLVM's own libraries are ordinary ones, and come from the system.
    mapfile -t libraries < <(apt-cache "${apt[@]}" depends "$llvm" | grep -oP 'Depends: \Klib\S+')
    for name in "${libraries[@]}"; do needs+=("$name=/var/lib/dpkg/info/$name:$host.list"); done
    need "${needs[@]}"
    rm -r "$1/apt"
)
