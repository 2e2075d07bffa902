.PHONY: test-gpu bench-gpu generate-ptx

# These two need an NVIDIA GPU. TAGS=gorgonia takes the other binding.
test-gpu:
	go test -count 1 -tags '$(TAGS)' ./gpu -v -hardware -thorough

bench-gpu:
	go test -tags '$(TAGS)' ./gpu -hardware -run '^$$' -bench . -timeout 1h

# Installs CUDA 12.0 with micromamba, unless STICKBREAK_CUDA names its folder.
generate-ptx:
	bash gpu/cu/generate.sh
	bash gpu/cu/registers.sh
