# shellcheck shell=bash
# What the scripts share. Sourcing it changes to the top of the checkout.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
PATH=$PATH:/usr/sbin:/sbin

# Debian's own, which sees Debian's Python packages.
export PYTHON=/usr/bin/python3

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

step() {
    echo "== $* (at $SECONDS s)" >&2
}

# Installs those of the given Debian packages that are missing.
need_packages() {
    local package missing=()
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian or Ubuntu; going on as if these were installed: $*" >&2
        return
    fi
    for package in "$@"; do
        dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -x installed >/dev/null ||
            missing+=("$package")
    done
    if ((${#missing[@]} > 0)); then
        step "installing ${missing[*]}"
        as_root apt-get update -qq
        as_root env DEBIAN_FRONTEND=noninteractive \
            apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
    fi
}

# The same, with all that a build needs.
need_build_packages() {
    need_packages g++ make cmake pkg-config libsocketcan-dev libcli11-dev libfmt-dev \
        libtomlplusplus-dev nlohmann-json3-dev libmicrohttpd-dev libmosquitto-dev "$@"
}

# configure FOLDER [CMAKE-OPTION...]. One compiler run a folder of sources is several times quicker.
configure() {
    local folder=$1
    shift
    cmake -S . -B "$folder" -DCMAKE_UNITY_BUILD=ON -DBMS_WERROR="${CI:-OFF}" "$@" >/dev/null
}

# compile FOLDER [TARGET...], with no more jobs than a small Raspberry Pi has memory for.
compile() {
    local folder=$1 jobs
    shift
    jobs=$(awk -v cores="$(nproc)" '/^MemTotal/ { n = int($2 / 850000); print (n < 1 ? 1 : n < cores ? n : cores) }' /proc/meminfo)
    step "building in $folder/"
    cmake --build "$folder" --parallel "$jobs" --target "${@:-all}" >/dev/null
}

build_programs() {
    configure build
    compile build bms-bridge bms-monitor
}
