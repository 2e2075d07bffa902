# Source this to set $cuda to the folder of CUDA 12.0, which micromamba installs unless it is there.
# That release writes PTX 8.0, which the drivers of the 525 series can read. Its nvcc needs g++ 12
# or older: name another with NVCC_PREPEND_FLAGS='-ccbin g++-12'.

cuda=${STICKBREAK_CUDA:-${XDG_CACHE_HOME:-$HOME/.cache}/stickbreak/cuda}
[ -x "$cuda/bin/nvcc" ] || micromamba create --yes --quiet -p "$cuda" -c conda-forge \
	cuda-version=12.0 cuda-nvcc-tools=12.0.76 cuda-nvcc-impl=12.0.76 cuda-cudart-dev cuda-cccl
