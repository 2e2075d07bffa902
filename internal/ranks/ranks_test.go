package ranks_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/stickbreak/stickbreak/internal/ranks"
	"github.com/stickbreak/stickbreak/internal/ranks/rankstest"
)

func TestCallsMoveValuesAndCountBytes(t *testing.T) {
	errs := rankstest.Run(3, func(g *ranks.Group) error {
		equal := func(call string, got []int, want ...int) {
			if !slices.Equal(got, want) {
				t.Errorf("%s gave rank %d %v, want %v", call, g.Rank, got, want)
			}
		}
		mine := slices.Repeat([]int{g.Rank}, g.Rank)
		equal("Gather", slices.Concat(ranks.Gather(g, nil, mine)...), 1, 2, 2)
		equal("Sent", []int{int(g.Sent())}, 2*(16+8*g.Rank))
		equal("Collect", slices.Concat(ranks.Collect(g, nil, mine)...), [][]int{{1, 2, 2}, {1}, {2, 2}}[g.Rank]...)
		equal("Broadcast", ranks.Broadcast(g, []int{7 + g.Rank}), 7)
		equal("Deal", slices.Concat(ranks.Deal(g, nil, [][]int{{g.Rank}, nil, mine})...), [][]int{{0, 1, 2}, nil, {1, 2, 2}}[g.Rank]...)
		equal("GatherValues", slices.Concat(ranks.GatherValues(g, mine)...), 1, 2, 2)
		equal("Any and Total", []int{g.Any(g.Rank), g.Total(g.Rank + 1)}, 3, 6)
		a, b := []float64{1, float64(g.Rank)}, []float64{5}
		g.Sum(a, nil, b)
		equal("Sum", []int{int(a[0]), int(a[1]), int(b[0])}, 3, 3, 15)
		weights := []int64{1, 1, 1, 9, 4, 0, 4, 1}
		equal("Cut", g.Cut(len(weights), func(i int) int64 { return weights[i] }), 0, 3, 5, 8)
		equal("Assign", g.Assign(weights[:5]), 2, 2, 2, 0, 1)
		return nil
	})
	if err := errors.Join(errs...); err != nil {
		t.Error(err)
	}
}

func TestAStreamKeepsListsWholeAndInOrder(t *testing.T) {
	errs := rankstest.Run(3, func(g *ranks.Group) error {
		for round := range 2 {
			s := g.Open()
			s.SendAll(ranks.ListOf(make([]uint16, g.Rank)), ranks.ListOf([]float64{float64(round)}))
			s.Advance()
			s.Send((g.Rank+1)%3, ranks.ListOf([]byte("next")))
			for r, in := range s.Close() {
				if r != g.Rank && (len(ranks.Take[uint16](&in)) != r || ranks.Take[float64](&in)[0] != float64(round)) {
					t.Errorf("round %d: the lists from rank %d to rank %d have changed", round, r, g.Rank)
				}
				if ((r+1)%3 == g.Rank && string(ranks.Take[byte](&in)) != "next") || len(in) > 0 {
					t.Errorf("round %d: the lists from rank %d to rank %d end wrongly", round, r, g.Rank)
				}
			}
		}
		return nil
	})
	if err := errors.Join(errs...); err != nil {
		t.Error(err)
	}
}

func TestNoRankIsLeftWaiting(t *testing.T) {
	for want, stray := range map[string]func(g *ranks.Group) error{
		"rank 2: broken":            func(*ranks.Group) error { return errors.New("broken") },
		"rank 2: given up":          func(g *ranks.Group) error { g.Fail(errors.New("given up")); return nil },
		"rank 2 ended before":       func(*ranks.Group) error { return nil },
		"rank 2: it is out of":      func(g *ranks.Group) error { g.Any(1); return nil },
		"rank 2: it is out":         func(g *ranks.Group) error { g.Open().Close(); return nil },
		"rank 2: it is out of step": func(g *ranks.Group) error { g.Sum(make([]float64, 2)); return nil },
	} {
		errs := rankstest.Run(3, func(g *ranks.Group) error {
			if g.Rank == 2 {
				return stray(g)
			}
			g.Sum(make([]float64, 1))
			return nil
		})
		for _, err := range errs[:2] {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got error %v, want %q", err, want)
			}
		}
	}
}
