# shellcheck shell=bash
# Sourced by scripts that need tools from Debian, or from pip and npm.

# need PACKAGE=PROGRAM_OR_PATH...: installs each package whose program or file is missing.
need() {
    local pair missing=()
    for pair; do
        case ${pair#*=} in
        /*) [[ -e ${pair#*=} ]] ;;
        *) PATH=$PATH:/usr/sbin:/sbin command -v "${pair#*=}" >/dev/null ;;
        esac || missing+=("${pair%%=*}")
    done
    ((${#missing[@]})) || return 0
    if ! command -v apt-get >/dev/null; then
        echo "Install what Debian calls these packages, and run this again: ${missing[*]}" >&2
        exit 1
    fi
    echo "Installing with apt-get: ${missing[*]}" >&2
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
    ((EUID == 0)) || apt=(sudo "${apt[@]}")
    "${apt[@]}" update >&2
    "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null
}

# What Debian lacks goes under target/, where `cargo clean` removes it.
# Usage: cached NAME "PACKAGE..." INSTALLER...; the installer's last flag takes the folder.
cached() {
    local folder=target/test-tools/$1 pinned=$2
    [[ -f $folder/pinned && $(<"$folder/pinned") == "$pinned" ]] && return
    echo "Installing $pinned into $folder with $3" >&2
    rm -rf "$folder" && mkdir -p "$folder"
    # shellcheck disable=SC2086 # One word a package.
    "${@:3}" "$folder" $pinned >&2
    echo "$pinned" >"$folder/pinned"
}
