//go:build linux

package gpu

import (
	"slices"
	"testing"

	"github.com/stickbreak/stickbreak/internal/kernels/sparsegibbs"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/kernels"
	"github.com/stickbreak/stickbreak/sparse"
)

// sweepLong sweeps one long document, at a place of the chain. Its words are turned round, so that word `first` comes first.
func sweepLong(b *kernels.Backend, words, first, place int, key uint64) []uint16 {
	const topics = 40
	corpus, fixed := sparse.New(words), sparse.New(topics)
	prior := &sparsegibbs.Priors{Topic: slices.Repeat([]float64{2}, topics), Word: slices.Repeat([]float32{0.25}, words), Mass: float64(words) / 4}
	entries, labels := make([]sparse.Entry, words), make([]uint16, words)
	for i := range words {
		w := (first + i) % words
		entries[i], labels[i] = sparse.Entry{Word: uint32(i), Count: 1}, uint16(w*w%37)
		fixed.Append([]sparse.Entry{{Word: uint32(w % 20), Count: 3}, {Word: uint32(20 + w%19), Count: 5}})
	}
	corpus.Append(nil)
	corpus.Append(entries)
	chain := &sparsegibbs.Chain{Corpus: corpus, Topics: topics}
	b.Sparse.Tables(chain).Fixed = fixed
	b.Sparse.Add(chain, append(make([]int, place), 1))
	b.Sparse.SetLabels(chain, labels)
	b.Sparse.Count(chain, prior)
	b.Sparse.Sweep(chain, prior, false, key)
	return b.Sparse.Labels(chain, 0, place+1)
}

func TestEachPieceOfALongDocumentIsDrawnAsIfItCameFirst(t *testing.T) {
	useTrackedDevice(t)
	const words = sparsegibbs.LongDocument + 100
	b := testBackend(t, 1)
	// One rounding can change all later draws, so each piece has a few tries.
	matched := map[int]bool{}
	for try := 0; try < 3 && len(matched) < 3; try++ {
		got := sweepLong(&b.Backend, words, 0, 0, simd.Key(1, try))
		for i, piece := range slices.Collect(slices.Chunk(got, sparsegibbs.PieceLength)) {
			if want := sweepLong(b.CPU, words, i*sparsegibbs.PieceLength, i*sparsegibbs.PieceStep, simd.Key(1, try)); slices.Equal(piece, want[:len(piece)]) {
				matched[i] = true
			}
		}
	}
	if len(matched) != 3 {
		t.Errorf("of three pieces, these have the CPU's draws: %v", matched)
	}
}
