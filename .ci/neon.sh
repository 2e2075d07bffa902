#!/usr/bin/env bash
# Runs the kernel tests for arm64, on NEON and on plain Go: on this processor if it is
# one, and otherwise under qemu. It first tests the rules that turn AVX2 into NEON.
# Usage: .ci/neon.sh [PATTERN], where PATTERN chooses tests as for go test -run.
set -euo pipefail
cd "$(dirname "$0")/.."
. .ci/debian.sh

emulator=()
if [ "$(go env GOHOSTARCH)" != arm64 ]; then
	command -v qemu-aarch64 >/dev/null || debian_install qemu-user
	emulator=(-exec qemu-aarch64 -short)
fi

log=$(mktemp)
trap 'rm -f "$log"' EXIT
export CGO_ENABLED=0
[ $# != 0 ] || go test -C asm/gen ./neon
GOARCH=arm64 go vet ./asm
if ! GOARCH=arm64 go test "${emulator[@]}" -v -count=1 -run "${1:-}" ./kernels -set neon >"$log" 2>&1 ||
	! grep -q '^ *--- PASS: .*/neon' "$log"; then
	grep -Ev '^=== |--- (SKIP|PASS)|lacks avx' "$log" >&2
	echo "$0: the tests of neon failed, or none ran" >&2
	exit 1
fi
grep -E '^(--- |neon: )' "$log"
echo "ok: neon"
