#!/usr/bin/env bash
# Builds Python wheels that hold the program, so that pip installs both the command and the package.
#
#   scripts/wheel.sh [OS/ARCH...]
#
# Without arguments it builds for Linux, macOS and Windows, on amd64 and arm64. It needs what release.sh needs, unzip,
# and a Python with hatchling or else with a pip that can fetch it. OUT is the folder to write to (dist), VERSION the
# version to stamp (from git describe), and PYTHON the Python to use.
set -euo pipefail

fail() { echo "wheel.sh: $*" >&2; exit 2; }

targets=("$@")
[ $# -gt 0 ] || targets=({linux,darwin,windows}/{amd64,arm64})
for target in "${targets[@]}"; do
    [[ $target =~ ^(linux|darwin|windows)/(amd64|arm64)$ ]] ||
        fail "there is no wheel for \"$target\"; name linux, darwin or windows with amd64 or arm64, as in linux/amd64"
    [[ $target != windows/* ]] || command -v unzip >/dev/null || fail "$target needs unzip"
done

root=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "${OUT:=$root/dist}"
out=$(cd "$OUT" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

command -v "${PYTHON:-python3}" >/dev/null || fail "${PYTHON:-python3} is not installed"
build=("${PYTHON:-python3}" -m pip wheel --quiet --no-deps --wheel-dir "$work/wheel" .)
for python in "${PYTHON:-python3}" "${PYTHON:-/usr/bin/python3}"; do
    if "$python" -c 'import hatchling' 2>/dev/null; then
        build=("$python" -m hatchling build --target wheel --directory "$work/wheel")
        break
    fi
done

cd "$root"
for target in "${targets[@]}"; do
    # The wheel holds the very program of the archive, and its licences.
    OUT=$work/archive scripts/release.sh "$target" >/dev/null
    mkdir "$work/unpacked"
    if [[ $target == windows/* ]]; then
        unzip -q "$work"/archive/*.zip -d "$work/unpacked"
    else
        tar -C "$work/unpacked" -xzf "$work"/archive/*.tar.gz
    fi
    FLUXTRACE_RELEASE=$(echo "$work"/unpacked/*) "${build[@]}" >"$work/log" 2>&1 || { cat "$work/log" >&2; exit 1; }
    wheel=$(basename "$work"/wheel/*.whl)
    mv "$work/wheel/$wheel" "$out/"
    echo "$out/$wheel"
    rm -r "$work/archive" "$work/unpacked"
done
