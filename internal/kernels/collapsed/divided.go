package collapsed

import (
	"github.com/viterin/vek/vek32"

	"github.com/stickbreak/stickbreak/internal/simd"
)

// A GPU divides a document of LongDocument non-zeros or more among Teams teams of threads. Each takes the next
// PieceWords, with its own copy of the document's topic counts, and then they add up their changes.
// LongDocument and PieceWords are powers of 2.
const LongDocument, Teams, PieceWords = 128, 8, 4

// sweepDivided is sweep in the order of a GPU.
func (v *visitor) sweepDivided(window []uint32, own float32, key uint64) {
	simd.Grow(&v.joined, len(v.n))
	simd.Grow(&v.piece, len(v.n))
	for lo := 0; lo < len(v.words); lo += PieceWords {
		if lo%(Teams*PieceWords) == 0 {
			copy(v.joined, v.n)
		}
		copy(v.piece, v.joined)
		// This key gives a piece the random numbers of its place in the document.
		v.sweep(v.piece, lo, min(lo+PieceWords, len(v.words)), window, own, key^uint64(lo*simd.Unit))
		vek32.Sub_Inplace(v.piece, v.joined)
		vek32.Add_Inplace(v.n, v.piece)
	}
}
