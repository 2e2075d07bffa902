#!/usr/bin/env bash
# Compiles the kernels to PTX. Usage: generate.sh [OUTPUT], by default kernels.ptx beside this file.
set -euo pipefail
here=$(dirname "$0")
. "$here/toolkit.sh"
# Without -fmad, a multiply-add is fused where the source says fmaf and nowhere else, on every device.
"$cuda/bin/nvcc" -ptx -arch=compute_70 -std=c++17 -fmad=false -Werror all-warnings -o "${1:-$here/kernels.ptx}" "$here/kernels.cu"
