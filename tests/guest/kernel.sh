# shellcheck shell=bash
# Sourced from the top of the checkout by scripts that boot Debian's kernel in QEMU.
source packaging/apt.sh
PATH=$PATH:/usr/sbin:/sbin

# Holds vmlinuz, and in root/ what every guest needs: busybox, modules and the countries' rules.
kernel=$(realpath -m "${CARGO_TARGET_DIR:-target}/test-tools/kernel")
modules=(mac80211_hwsim batman-adv crc32c_generic virtio_pci virtio_blk ext4 xhci_pci ftdi_sio)

prepare_kernel() {
    if [[ $(uname -m) != x86_64 ]]; then
        echo "The guest borrows this computer's programs, so it needs an x86-64 one" >&2
        exit 1
    fi
    need apt=apt-get cpio=cpio kmod=depmod qemu-system-x86=qemu-system-x86_64
    [[ -f $kernel/modules && $(<"$kernel/modules") == "${modules[*]}" ]] && return
    echo "Unpacking Debian's kernel in $kernel" >&2
    rm -rf "$kernel"
    unpack_kernel >&2
    echo "${modules[*]}" >"$kernel/modules"
}

# It is never installed, and has package lists of its own, so this needs no root.
unpack_kernel() (
    mkdir -p "$kernel"/{apt/lists/partial,root/{bin,lib/firmware}}
    cd "$kernel/apt" || exit
    apt=(-qq -o "Dir::State::Lists=$PWD/lists" -o "Dir::Cache=$PWD" -o Acquire::Retries=3
        -o "APT::Sandbox::User=$(id -un)")
    apt-get "${apt[@]}" update
    image=$(apt-cache "${apt[@]}" depends linux-image-amd64 | grep -oP 'Depends: \Klinux-image-\S+')
    apt-get "${apt[@]}" download "$image" busybox-static wireless-regdb
    for file in *.deb; do dpkg-deb --extract "$file" .; done
    # Debian 13 keeps in /usr what Debian 12 keeps beside it.
    for folder in bin lib; do [[ -d $folder ]] || ln -s "usr/$folder" .; done

    version=$(basename lib/modules/*)
    depmod --basedir . "$version"
    modprobe --dirname . --set-version "$version" --all --show-depends "${modules[@]}" |
        grep -oP '^insmod \S*/\Klib/modules/\S+' | sort -u |
        xargs cp --parents --target-directory ../root lib/modules/*/modules.{order,builtin*}
    depmod --basedir ../root "$version"
    for file in regulatory.db{,.p7s}; do cp "lib/firmware/$file-debian" "../root/lib/firmware/$file"; done
    cp bin/busybox ../root/bin/
    cp boot/vmlinuz-* ../vmlinuz
    rm -r "$kernel/apt"
)

# boot FOLDER SECONDS [QEMU_FLAG...]: boots from the files in FOLDER/root, with no network device.
# What the guest writes to ttyS1 is printed. It passes if it writes "passed" to ttyS2.
boot() {
    (cd "$1/root" && find . | cpio --quiet --create --format newc --owner 0:0) >"$1/initrd"
    timeout --foreground "$2" qemu-system-x86_64 -accel tcg -m 768 -nodefaults -nic none \
        -display none -no-reboot -kernel "$kernel/vmlinuz" -initrd "$1/initrd" \
        -append 'console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests no_timer_check' \
        -serial "file:$1/console" -serial stdio -serial "file:$1/verdict" "${@:3}" </dev/null |
        sed -u 's/\r$//' || echo "QEMU failed, or was stopped after $2 s" >&2
    grep -qs passed "$1/verdict" && return
    echo "The guest did not pass. Its console ended with:" >&2
    tail -n 30 "$1/console" >&2
    return 1
}
