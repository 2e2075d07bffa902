#!/bin/sh
# Builds the stand-in driver as FOLDER/libcuda.so.1. Usage: build.sh FOLDER [COMPILER ARGUMENTS...]
# With -DWITH_CUDA_H and a path to that header, the compiler holds every function against it.
set -eu
here=$(dirname "$0")
folder=$1
shift
kernels=$(sed -n 's/^\.visible \.entry \([a-z_]*\)(.*/X(\1)/p' "$here/../../cu/kernels.ptx" | tr '\n' ' ')
exec g++ -std=c++17 -O1 -march=native -ffp-contract=off -fno-math-errno -fno-strict-aliasing -fcf-protection=none \
	-Wall -Werror -Wno-unknown-pragmas -Wno-maybe-uninitialized -shared -fPIC -Wl,-soname,libcuda.so.1 -Wl,-Bsymbolic \
	"-DKERNELS=$kernels" -o "$folder/libcuda.so.1" "$here/driver.cpp" "$@"
