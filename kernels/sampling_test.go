package kernels

import (
	"math"
	"slices"
	"testing"

	"github.com/stickbreak/stickbreak/internal/check"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/internal/synth"
)

// checkDraws gives draw evenly spaced numbers, so each term's share of them is known to within one.
func checkDraws(t *testing.T, terms []float64, draw func(u float32) int) {
	t.Helper()
	steps := 1024
	if testing.Short() {
		steps = 128
	}
	var total float64
	for _, x := range terms {
		total += x
	}
	got, want := make([]float64, len(terms)), make([]float64, len(terms))
	for i, x := range terms {
		want[i] = float64(steps) * x / total
	}
	for step := range steps {
		got[draw((float32(step)+0.5)/float32(steps))]++
	}
	check.AllClose(t, "draws", got, want, 1.01, 0)
	for i := range terms {
		if terms[i] == 0 && got[i] > 0 {
			t.Fatalf("drew term %d of %d, which is 0", i, len(terms))
		}
	}
}

func TestDrawsFollowTheirTerms(t *testing.T) {
	forEachSet(t, func(t *testing.T, c *CPU) {
		for _, n := range everyK() {
			rng, room := seeded(n), simd.Pad(n)
			sums, weights := check.Guarded(t, make([]float32, room)), check.Guarded(t, logUniform(rng, room, 1e-3, 1))
			topics, counts := check.Guarded(t, make([]uint32, room)), check.Guarded(t, make([]uint32, room))
			for i, k := range rng.Perm(room)[:n] {
				topics[i], counts[i] = uint32(k), uint32(1+rng.IntN(3))
			}
			own, rest := topics[rng.IntN(n)], float32(0.1)
			topics[room-1] = map[bool]uint32{true: own, false: topics[room-1]}[n < room] // padding may repeat a topic
			terms, sum := make([]float64, n), float64(rest)
			for i, k := range topics[:n] {
				if terms[i] = float64(counts[i]) * float64(weights[k]); k == own {
					terms[i] = float64(counts[i]-1) * float64(weights[k])
				}
				sum += terms[i]
			}
			checkDraws(t, append(terms, float64(rest)), func(u float32) int {
				i, total := c.do.DrawSparse(sums, topics[:n], counts, weights, own, rest, u)
				if !check.Near(float64(total), sum, 0, 1e-5) {
					t.Fatalf("total of %d terms = %v, want %v", n, total, sum)
				}
				return min(i, n)
			})

			other := check.Guarded(t, make([]float32, room))
			copy(other, logUniform(rng, n, 0.1, 10))
			terms = make([]float64, room)
			for i := range terms {
				terms[i] = float64(weights[i]) * float64(other[i])
			}
			checkDraws(t, terms, func(u float32) int { return c.do.DrawDense(sums, weights, other, u) })
		}
	})
}

func TestLocateFindsTheFirstPlace(t *testing.T) {
	forEachSet(t, func(t *testing.T, c *CPU) {
		for _, n := range append(everyK(), 0) {
			rng, topics := seeded(n), check.Guarded(t, make([]uint32, simd.Pad(n)))
			for i := range topics {
				topics[i] = uint32(rng.IntN(n))
			}
			place := func(k uint32) int { return (slices.Index(topics[:n], k) + n + 1) % (n + 1) }
			for a := range uint32(n + 1) {
				b := uint32(rng.IntN(n + 1))
				if i, j := c.do.Locate(topics[:n], a, b); min(i, n) != place(a) || min(j, n) != place(b) {
					t.Fatalf("%d and %d are at %d and %d in %v", a, b, i, j, topics[:n])
				}
			}
		}
	})
}

// testChain has three blocks of documents, and topics that are random.
func testChain(c *CPU, corpus synth.HDP, topics, limit int) (*chain, *Priors) {
	blocks := make([][]int, 3)
	for d := range corpus.Documents {
		blocks[d%3] = append(blocks[d%3], d)
	}
	z := c.NewChain(c.NewTokens(corpus.Draw(1).Counts, blocks), topics, limit, 1)
	return z.(*chain), &Priors{Document: slices.Repeat([]float64{0.2}, topics), Unused: 5, Gamma: 20, Eta: 0.1}
}

var smallChain = synth.HDP{Topics: 4, Words: 50, Documents: 30, Length: 40}

func checkRecount(t *testing.T, c *CPU, z *chain, after string) {
	t.Helper()
	counts, sizes := make([]float32, len(z.sizes)*len(z.lists)), make([]int64, len(z.sizes))
	for i, k := range z.labels {
		counts[int(k)*len(z.lists)+int(z.words[i])]++
		sizes[k]++
	}
	check.AllClose(t, "counts after "+after, c.Download(c.MeanCounts(nil, z, make([]float64, len(sizes)))), counts, 0, 0)
	if !slices.Equal(z.sizes, sizes) {
		t.Fatalf("sizes after %s are %v, want %v", after, z.sizes, sizes)
	}
}

func TestRunningCountsEqualARecount(t *testing.T) {
	forEachSet(t, func(t *testing.T, c *CPU) {
		passes := 1000
		if testing.Short() {
			passes = 30
		}
		z, prior := testChain(c, smallChain, 20, 40)
		for pass := range 3 * passes {
			c.SweepBlock(z, pass%3, prior, pass%2 == 0, simd.Key(1, pass))
		}
		checkRecount(t, c, z, "parallel sweeps")

		z, prior = testChain(c, smallChain, 15, 40)
		for pass := range 30 {
			c.SweepGuarded(z, prior, simd.Key(2, pass))
		}
		checkRecount(t, c, z, "guarded sweeps")
		if slices.Contains(z.sizes[:15], 0) {
			t.Errorf("the guard let a topic empty: %v", z.sizes)
		}

		cuts := c.Cuts(z, []CutProposal{{Left: 1, Right: 2}}, prior)
		c.Move(z, []TokenMove{{&cuts[0], 1}})
		checkRecount(t, c, z, "a merge")
		prior.Document[2] = 0

		opened := 0
		for pass := range passes {
			opened += len(c.SweepSerial(z, pass%3, prior, simd.Key(3, pass)))
		}
		checkRecount(t, c, z, "serial sweeps")
		for k, p := range prior.Document {
			if (p > 0) != (z.sizes[k] > 0) || opened == 0 {
				t.Fatalf("after %d births, slot %d has prior %v and %d tokens", opened, k, p, z.sizes[k])
			}
		}
	})
}

// In a block of one document the parallel sweep is a plain Gibbs sweep, whose probability is easy to state.
func TestScoreOfASweepIsThatOfItsDraws(t *testing.T) {
	forEachSet(t, func(t *testing.T, c *CPU) {
		z, prior := testChain(c, synth.HDP{Topics: 2, Words: 12, Documents: 3, Length: 60}, 19, 19)
		labels := slices.Clone(z.labels)
		got, want := c.SweepBlock(z, 0, prior, true, 1), 0.0
		for i := range z.length(0) {
			var here, ofWord, size [19]float64
			for j, k := range labels {
				if j != i {
					size[k]++
					here[k] += map[bool]float64{true: 1}[j < z.length(0)]
					ofWord[k] += map[bool]float64{true: 1}[z.words[j] == z.words[i]]
				}
			}
			weight := func(k uint16) float64 { return (here[k] + 0.2) * (ofWord[k] + 0.1) / (size[k] + 1.2) }
			var total float64
			for k := range uint16(19) {
				total += weight(k)
			}
			labels[i] = z.labels[i]
			want += math.Log(weight(labels[i]) / total)
		}
		check.Close(t, "log probability", got, want, 1e-3, 0)
	})
}

func TestTableCountsFollowAntoniak(t *testing.T) {
	forEachSet(t, func(t *testing.T, c *CPU) {
		corpus := corpusWithSizes(seeded(1), 1, 1)
		corpus.Counts[0] = 5
		z, shares := c.NewChain(c.NewTokens(corpus, [][]int{{0}}), 1, 1, 1), make([]float64, 6)
		draws, allowed := 40000, 0.008
		if testing.Short() {
			draws, allowed = 1600, 0.04
		}
		for draw := range draws {
			shares[int(c.Tally(z, &Priors{Document: []float64{0.5}}, simd.Key(1, draw)).Tables[0])] += 1 / float64(draws)
		}
		check.AllClose(t, "shares", shares, []float64{0, .406349, .423280, .148148, .021164, .001058}, allowed, 0)
	})
}

func TestRestoreRefusesAnotherChain(t *testing.T) {
	c := testCPU(t, "none", 1)
	z, _ := testChain(c, smallChain, 5, 8)
	for name, damage := range map[string]func(*ChainState){
		"too few labels":  func(s *ChainState) { s.Labels = s.Labels[1:] },
		"a wrong label":   func(s *ChainState) { s.Labels[3] = 8 },
		"too few halves":  func(s *ChainState) { s.Halves = []uint16{1} },
		"a short order":   func(s *ChainState) { s.Order = s.Order[:3] },
		"a foreign order": func(s *ChainState) { s.Order[0] = 7 },
	} {
		state := c.Snapshot(z)
		if damage(&state); c.Restore(z, state) == nil {
			t.Errorf("a state with %s was restored", name)
		}
	}
}

func TestSamplingIsTheSameOnAnyThreads(t *testing.T) {
	var want ChainState
	for _, threads := range []int{1, 3} {
		c := testCPU(t, InstructionSets()[0], threads)
		z, prior := testChain(c, synth.HDP{Topics: 4, Words: 2000, Documents: 400}, 20, 21)
		c.SweepGuarded(z, prior, 1)
		cuts := c.Cuts(z, []CutProposal{{Left: 0, Right: -1, Launch: true, Sweeps: 1, Keep: true}, {Left: 1, Right: c.Neighbours(z, 20, 1)[1][0]}}, prior)
		c.Move(z, []TokenMove{{&cuts[0], 20}})
		prior.Document = append(prior.Document, 0.1)
		prior.Document[0] = c.Tally(z, prior, 1).Tables[0] / 1000
		c.SweepBlock(z, 1, prior, false, 2)
		got := c.Snapshot(z)
		if threads == 1 {
			want = got
		} else if !slices.Equal(got.Labels, want.Labels) || !slices.Equal(got.Order, want.Order) || !slices.Equal(got.Halves, want.Halves) {
			t.Error("three threads differ from one")
		}
	}
}

func BenchmarkSweepBlock(b *testing.B) {
	benchEachSet(b, func(b *testing.B, c *CPU) {
		z, prior := testChain(c, synth.HDP{Topics: 100, Documents: 2000}, 100, 100)
		pass := 0
		sweep := func() {
			c.SweepBlock(z, pass%3, prior, false, simd.Key(1, pass))
			pass++
		}
		for pass < 60 {
			sweep()
		}
		for b.Loop() {
			sweep()
		}
		reportShare(b, workload{items: float64(len(z.labels)) / 3, unit: "tokens"})
	})
}
