#!/bin/sh
# Write the lock file of every recipe in recipes/, with the program as it stands in this checkout.
# With --check, write nothing, and check each lock file with the vector kernels and with the plain ones.
set -eu
if [ $# -gt 1 ] || [ "${1:---check}" != --check ]; then
    echo "usage: $0 [--check]" >&2
    exit 2
fi
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
go build -o "$work/fluxtrace" ./cmd/fluxtrace

status=0
for recipe in recipes/*.yaml; do
    if [ $# -eq 0 ]; then
        "$work/fluxtrace" lock --quiet --cache "$work/cache" "$recipe" || status=$?
    else
        for kernels in "" plain; do
            FLUXTRACE_KERNELS=$kernels "$work/fluxtrace" check --quiet "$recipe" || status=$?
        done
    fi
done
exit $status
