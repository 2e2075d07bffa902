#!/usr/bin/env bash
# Checks the CUDA backend as far as that can be done without a GPU. It needs g++ and micromamba.
set -euo pipefail
cd "$(dirname "$0")/.."
. gpu/cu/toolkit.sh
include=$(echo "$cuda"/targets/*/include)
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
export STICKBREAK_REQUIRE_TOOLS=1

echo "-- the PTX is up to date, and no kernel spills"
bash gpu/cu/generate.sh "$work/kernels.ptx"
cmp gpu/cu/kernels.ptx "$work/kernels.ptx" || { echo "run make generate-ptx" && false; }
bash gpu/cu/registers.sh

echo "-- the stand-in and the bindings agree with cuda.h"
# Package cu links to much more of the driver than the backend calls. The rest of it aborts.
gcc -E "$include/cuda.h" | grep -oP '\bcu[A-Z]\w+(?=\s*\()' | sort -u |
	sed 's/.*/extern "C" __attribute__((weak)) void &() { __builtin_abort(); }/' >"$work/rest.cpp"
sh gpu/testdata/standin/build.sh "$work" -DWITH_CUDA_H -isystem "$include" "$work/rest.cpp"
ln -s libcuda.so.1 "$work/libcuda.so"
go test ./gpu/internal/cuda -header "$include/cuda.h"

echo "-- both bindings on the stand-in"
export LD_LIBRARY_PATH=$work
CGO_ENABLED=0 go test -count 1 ./gpu -standin "$work" -thorough -bench . -benchtime 1x >"$work/default.log" &
CGO_ENABLED=1 CGO_CFLAGS="-I$include -w" LIBRARY_PATH=$work go test -count 1 -tags gorgonia ./gpu -standin "$work" || status=$?
wait $! || { cat "$work/default.log" && false; }
tail -1 "$work/default.log"
[ -z "${status:-}" ]

echo "-- the command finds the driver by its name, and -tags nocuda leaves it out"
CGO_ENABLED=0 go build -o "$work/stickbreak" ./cmd/stickbreak
"$work/stickbreak" synth bars -o "$work/bars.ldac" >/dev/null
"$work/stickbreak" fit "$work/bars.ldac" -o "$work/out" --device cuda:0,1 --passes 2 --only-model 2>&1 | grep -- '--device cuda:0,1'
"$work/stickbreak" doctor | grep 'cuda:1 .*passed'
go list -deps -tags nocuda ./cmd/stickbreak >"$work/packages"
if grep -e stickbreak/gpu -e gorgonia "$work/packages"; then exit 1; fi
