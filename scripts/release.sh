#!/usr/bin/env bash
# Builds static archives of the program, with its manual and licences, and their checksums.
#
#   scripts/release.sh [OS/ARCH...]
#
# Without arguments it builds for Linux, macOS and Windows, on amd64 and arm64. It needs Go, git, GNU tar and zip.
# OUT is the folder to write to (dist), and VERSION the version to stamp (from git describe).
set -euo pipefail
export LC_ALL=C TZ=UTC CGO_ENABLED=0
umask 022

fail() { echo "release.sh: $*" >&2; exit 2; }

root=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "${OUT:=$root/dist}"
out=$(cd "$OUT" && pwd)
cd "$root"

targets=("$@")
[ $# -gt 0 ] || targets=({linux,darwin,windows}/{amd64,arm64})
known=$(go tool dist list)
for target in "${targets[@]}"; do
    grep -qxF -e "$target" <<<"$known" || fail "Go does not build for \"$target\"; name a target as in linux/amd64"
    [[ $target != windows/* ]] || command -v zip >/dev/null || fail "$target needs zip"
done
version=${VERSION:-$(git describe --tags --always --dirty)} || fail "outside a git clone, set VERSION"
[[ $version =~ ^[A-Za-z0-9][A-Za-z0-9.+_-]*$ ]] || fail "the version \"$version\" may hold only letters, digits and . + _ -"
# Files carry the commit's time, so that one commit always gives the same archives.
stamp=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# copy_licences FOLDER takes Go's licence, and those from each linked package's folder up to its module's.
copy_licences() {
    local module top folder file
    install -D -m 644 "$(go env GOROOT)/LICENSE" "$1/go/LICENSE"
    go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}}|{{.Dir}}|{{$.Dir}}{{end}}{{end}}' ./cmd/fluxtrace |
        while IFS='|' read -r module top folder; do
            while [[ $folder == "$top"* ]]; do
                for file in "$folder"/{LICEN[CS]E*,COPYING*,NOTICE*,PATENTS*,THIRD_PARTY_LICENSES/*}; do
                    [[ ! -f $file || -e $1/$module${file#"$top"} ]] || install -D -m 644 "$file" "$1/$module${file#"$top"}"
                done
                folder=${folder%/*}
            done
            [ -d "$1/$module" ] || fail "found no licence for $module"
        done
}

for target in "${targets[@]}"; do
    export GOOS=${target%/*} GOARCH=${target#*/}
    name=fluxtrace-$version-$GOOS-$GOARCH
    folder=$work/$name
    mkdir "$folder"
    go build -trimpath -buildvcs=false -ldflags "-s -w -X fluxtrace/internal/build.release=$version" -o "$folder/" ./cmd/fluxtrace
    cp -R LICENSE docs "$folder"
    find . -maxdepth 1 -name '*.md' -exec cp {} "$folder" \;
    copy_licences "$folder/licences"
    chmod -R u=rwX,go=rX "$folder"
    find "$folder" -exec touch -d "@$stamp" {} +
    if [ "$GOOS" = windows ]; then
        archive=$name.zip
        (cd "$work" && find "$name" | sort | zip -qX "$archive" -@)
    else
        archive=$name.tar.gz
        tar -C "$work" --sort=name --owner=0 --group=0 --numeric-owner -cf - "$name" | gzip -n >"$work/$archive"
    fi
    mv "$work/$archive" "$out/"
    echo "$out/$archive"
done
(cd "$out" && sha256sum "fluxtrace-$version"-*) >"$work/SHA256SUMS"
mv "$work/SHA256SUMS" "$out/"
echo "$out/SHA256SUMS"
