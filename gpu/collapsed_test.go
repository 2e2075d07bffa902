//go:build linux

package gpu

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stickbreak/stickbreak/internal/backendtest"
	"github.com/stickbreak/stickbreak/internal/kernels/collapsed"
)

// With 300 topics the teams join only their window. Without shared memory, a block of threads takes documents of both kinds in turn.
func TestDividedDocumentsHaveTheDrawsOfTheCPU(t *testing.T) {
	const long = collapsed.LongDocument
	for _, c := range []struct{ topics, shared int }{{300, 0}, {20, 1024}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			useTrackedDevice(t)
			b, sizes := testBackend(t, 1), []int{long - 1, long + 1}
			if d := b.first(); c.shared > 0 {
				d.sharedBytes, d.limit = c.shared, 100000
				sizes = append(slices.Repeat([]int{2, 0}, 6), long, long+31, long+4)
			}
			verify(t, b, backendtest.NewInput(backendtest.MadeUp(long+40, sizes...), c.topics), Collapsed, "search")
		})
	}
}
