package engine

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/stickbreak/stickbreak/internal/check"
	"github.com/stickbreak/stickbreak/internal/check/sample"
	"github.com/stickbreak/stickbreak/sparse"
)

func sampleInferrer(t *testing.T, topics, threads int) *Inferrer {
	t.Helper()
	in, err := NewInferrer(sample.Model(topics), InferOptions{Threads: threads})
	if err != nil {
		t.Fatal(err)
	}
	return in
}

func TestARowDependsOnItsDocumentAlone(t *testing.T) {
	const topics = 150 // enough for dead topics to be dropped
	documents := sample.Documents(topics, 600)
	want, err := sampleInferrer(t, topics, 1).Infer(t.Context(), documents)
	if err != nil {
		t.Fatal(err)
	}
	shared := sampleInferrer(t, topics, 3)
	var callers sync.WaitGroup
	for _, size := range []int{1, 7, 600} {
		callers.Go(func() {
			next := 0
			for lo := 0; lo < len(want); lo += size {
				err := shared.Each(t.Context(), documents.Slice(lo, min(lo+size, len(want))), func(d int, row []float32) error {
					if next++; lo+d != next-1 || !slices.Equal(row, want[lo+d]) {
						return errors.New("a row differs, or is out of order")
					}
					return nil
				})
				if err != nil {
					t.Errorf("in batches of %d: %v", size, err)
					return
				}
			}
			if next != len(want) {
				t.Errorf("batches of %d gave %d rows", size, next)
			}
		})
	}
	callers.Wait()
}

func TestHalfAndHalfGetsHalfOfEach(t *testing.T) {
	for _, topics := range []int{3, 200} {
		m, half := sample.Model(topics), []sparse.Entry(nil)
		for w := range uint32(2 * sample.Block) {
			half = append(half, sparse.Entry{Word: sample.Block + w, Count: 5})
		}
		rows, err := Infer(t.Context(), m, corpusOf(m.Words, half, nil))
		if err != nil {
			t.Fatal(err)
		}
		check.AllClose(t, "half and half", rows[0][:3], []float64{0, 0.5, 0.5}, 0.01, 0)
		check.AllClose(t, "an empty document", rows[1], m.Prior, 1e-6, 0)
	}
}

func TestInferRefusesWhatItCannotRead(t *testing.T) {
	in := sampleInferrer(t, 2, 2)
	past := corpusOf(20, []sparse.Entry{{Word: 1, Count: 1}})
	past.Index[0] = 20
	for _, documents := range []*sparse.CSR{sample.Documents(3, 3), past, corpusOf(20, []sparse.Entry{{Count: float32(math.NaN())}})} {
		if _, err := in.Infer(t.Context(), documents); err == nil {
			t.Errorf("%v was accepted", documents)
		}
	}
	if rows, err := in.Infer(t.Context(), sparse.New(20)); err != nil || len(rows) > 0 {
		t.Errorf("no documents gave %v, %v", rows, err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := in.Infer(ctx, sample.Documents(2, 3)); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled call gave %v", err)
	}
	full := errors.New("full")
	if err := in.Each(t.Context(), sample.Documents(2, 600), func(int, []float32) error { return full }); !errors.Is(err, full) {
		t.Errorf("a failing writer gave %v", err)
	}
}
