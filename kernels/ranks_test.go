package kernels

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/stickbreak/stickbreak/internal/check"
	"github.com/stickbreak/stickbreak/internal/check/sample"
	"github.com/stickbreak/stickbreak/internal/ranks"
	"github.com/stickbreak/stickbreak/internal/ranks/rankstest"
	"github.com/stickbreak/stickbreak/internal/workers"
	"github.com/stickbreak/stickbreak/sparse"
)

// aloneAndShared returns what work gives in one process, and on each of three ranks, and the bytes that rank 0 sent.
func aloneAndShared[T any](t *testing.T, work func(b Backend) T) (want T, got [3]T, sent int64) {
	t.Helper()
	want = work(testCPU(t, InstructionSets()[0], 1))
	err := errors.Join(rankstest.Run(len(got), func(g *ranks.Group) error {
		pool := workers.New(1 + g.Rank%2)
		defer pool.Close()
		c, err := NewCPU(pool, "auto")
		if got[g.Rank] = work(Share(c, g)); g.Leads() {
			sent = g.Sent()
		}
		return err
	})...)
	if err != nil {
		t.Fatal(err)
	}
	return want, got, sent
}

// sharesClosely checks that all ranks have the same bits, which are near those of one process.
func sharesClosely(t *testing.T, work func(b Backend) []float64) (sent int64) {
	t.Helper()
	want, got, sent := aloneAndShared(t, work)
	if !slices.Equal(got[0], got[1]) || !slices.Equal(got[0], got[2]) {
		t.Error("the ranks differ")
	}
	check.AllClose(t, "results", got[0], want, 2e-3, 1e-4)
	return sent
}

func asFloat64(values []float32) (out []float64) {
	for _, x := range values {
		out = append(out, float64(x))
	}
	return out
}

func allDocuments(corpus *sparse.CSR) (documents []int) {
	for d := range corpus.Documents() {
		documents = append(documents, d)
	}
	return documents
}

// Few words make the dense sum the smaller, and many the sparse. The last table takes two slabs.
func TestSharedVisitsMatchOneProcess(t *testing.T) {
	for _, shape := range [][4]int{{30, 20, 40, 25}, {1000, 100, 40, 60}, {1000, 300, 3, 20}, {900, 300, 60, 800}} {
		words, topics := shape[0], shape[1]
		t.Run(fmt.Sprint(shape), func(t *testing.T) {
			corpus, start := corpusWithSizes(seeded(1), words, slices.Repeat([]int{shape[3]}, shape[2])...), logUniform(seeded(2), words*topics, 0.01, 10)
			sent := sharesClosely(t, func(b Backend) (out []float64) {
				counts, block := b.Upload(words, topics, start), b.NewBlocks(corpus, [][]int{allDocuments(corpus)}, Aside{Share: 0.1, Seed: 1})[0]
				o := VisitOptions{
					Prior: slices.Repeat([]float64{0.1}, topics), Mass: b.Totals(counts), WordPrior: slices.Repeat([]float32{0.01}, words), PriorMass: 0.01 * float64(words),
					Scale: 1, Cold: true, Own: []float32{0}, Tables: true, Sample: true, Pairs: []Pair{{0, 1}, {2, 2}},
				}
				sums, total := b.Visit(block, counts, o), b.NewTable(words, topics)
				b.AddShares(total, block, 1)
				o.Cold, o.Key = false, 1
				b.Visit(block, counts, o)
				b.ReplaceShares(total, block)
				var sampled float64
				for _, p := range sums.Passages {
					sampled += float64(p.tokens()) * float64(p.Document+p.Topic)
				}
				scalars := []float64{block.Tokens(), sums.Likelihood, sums.Exposure, sums.Aside, sums.AsideLikelihood, sampled}
				return slices.Concat(scalars, sums.Change, sums.Tables, sums.Loss, asFloat64(b.Download(total)))
			})
			if table := int64(4 * words * topics); shape[2] == 3 && sent > table/20 {
				t.Errorf("three documents took %d bytes, and the table has %d", sent, table)
			}
		})
	}
}

func TestSharedLocalStepsMatchOneProcess(t *testing.T) {
	for _, topics := range []int{16, 70} {
		corpus := sample.Documents(7, 50)
		start := logUniform(seeded(2), corpus.Words*topics, 1e-3, 1)
		sharesClosely(t, func(b Backend) (out []float64) {
			batch, prior := b.NewBatches(corpus, [][]int{allDocuments(corpus)})[0], slices.Repeat([]float64{0.1}, topics)
			words := batch.Host().Words
			weights, counts := b.Upload(words, topics, start[:words*topics]), b.NewTable(words, topics)
			sums := b.LocalStep(batch, weights, LocalOptions{Prior: prior, Start: prior, Repeats: 20, Dead: 0.1, Objective: true})
			b.Reduce(counts, batch, weights)
			out = slices.Concat([]float64{float64(batch.Host().Documents())}, sums.Tokens, sums.Entropy, sums.Digamma, sums.LogGamma, asFloat64(b.Download(counts)))
			sweeps := SweepOptions{Alpha: 0.1, Sweeps: 4, Kept: 2}
			out = slices.Concat(out, b.CollapsedLocal(counts, batch, weights, sweeps), asFloat64(b.Download(counts)))
			return slices.Concat(out, b.GibbsLocal(counts, batch, weights, sweeps, 1), asFloat64(b.Download(counts)))
		})
	}
}

func TestSharedMovesMatchOneProcess(t *testing.T) {
	const topics = 6
	corpus := sample.Documents(9, 90)
	start, documents := logUniform(seeded(2), corpus.Words*topics, 1, 10), allDocuments(corpus)
	sharesClosely(t, func(b Backend) (out []float64) {
		prior, wordPrior := slices.Repeat([]float64{0.1}, topics), slices.Repeat([]float32{0.1}, corpus.Words)
		first, totals := b.Upload(corpus.Words, topics, start), b.NewTable(corpus.Words, topics)
		var memos []Memo
		for _, batch := range b.NewBatches(corpus, [][]int{documents[:50], documents[50:]}) {
			m, weights, counts := b.NewMemo(batch), b.NewTable(batch.Host().Words, topics), b.NewTable(batch.Host().Words, topics)
			b.ExpElog(weights, batch, first, wordPrior, b.Totals(first))
			b.LocalStep(batch, weights, LocalOptions{Prior: prior, Start: prior, Repeats: 20, Dead: 0.1, Memo: m})
			b.Reduce(counts, batch, weights)
			b.Remember(m, counts, weights, 0)
			b.AddMemo(totals, m, 1)
			memos = append(memos, m)
		}
		b.NewCensus(memos) // the next must not count its documents again
		state := &MoveState{Census: b.NewCensus(memos), Counts: totals, Sizes: b.Totals(totals), Prior: prior, WordPrior: wordPrior}
		logGamma, tables := b.UserSums(state.Census, prior)
		for k, p := range b.Partners(state, []int{0, 1, 2, 3}) {
			out = append(out, float64(state.Census.Work(k)), float64(len(p.Correlated)), float64(p.Covering[0]))
		}
		proposals := []Proposal{{Kind: Birth, Source: 0, Children: 2, Price: math.Inf(-1)}, {Kind: Delete, Source: 1, Targets: []int{2, 3}}, {Kind: Merge, Source: 4, Targets: []int{5}}}
		asked := make([]float64, len(proposals))
		for i := range proposals {
			proposals[i].Rest = func(o *Outcome) float64 {
				asked[i] = float64(len(o.Slots))
				return 1e9
			}
		}
		outcomes := b.Try(state, proposals)
		for _, o := range outcomes {
			out = append(out, o.Gain, float64(o.Work), o.Slots[0].Prior)
		}
		outcomes[0].Slots[0].Topic, outcomes[0].Slots[1].Topic = 0, 1
		b.Apply(memos, []int{-1, -1, 2, 3, 4, 5}, topics, outcomes[:2])
		b.Clear(totals)
		for _, m := range memos {
			b.AddMemo(totals, m, 1)
		}
		return slices.Concat(out, asked, logGamma, tables, asFloat64(b.Download(totals)))
	})
}

func TestSharedChainMatchesOneProcess(t *testing.T) {
	corpus := sample.Documents(5, 60)
	prior := &Priors{Document: []float64{0.2, 0.2, 0.2, 0.2, 0.2, 0.2}, Eta: 0.1}
	newChain := func(b Backend) Chain {
		return b.NewChain(b.NewTokens(corpus, [][]int{allDocuments(corpus)}), 5, 6, 1)
	}
	c := testCPU(t, "none", 1)
	start := c.Snapshot(newChain(c))
	type result struct {
		Cuts         []Cut
		Tables       []float64
		Counts       []float32
		Moved, Swept ChainState
		After        []float32
	}
	want, got, _ := aloneAndShared(t, func(b Backend) (r result) {
		z := newChain(b)
		if err := b.Restore(z, start); err != nil {
			t.Error(err)
		}
		split := CutProposal{Left: 0, Right: -1, Launch: true, Sweeps: 2, Keep: true, Key: 1}
		b.Cuts(z, []CutProposal{split, {Left: 0, Right: 3}}, prior)
		split.Launch = false
		r.Cuts = b.Cuts(z, []CutProposal{{Left: 1, Right: 2}, split, {Left: 2, Right: 3}, {Left: 4, Right: -1, Launch: true, Keep: true}}, prior)
		b.Move(z, []TokenMove{{Cut: &r.Cuts[0], To: 1}, {Cut: &r.Cuts[1], To: 5}})
		for i := range r.Cuts {
			r.Cuts[i].right = nil
		}
		r.Tables, r.Counts, r.Moved = b.Tally(z, prior, 1).Tables, b.Download(b.MeanCounts(nil, z, make([]float64, 6))), b.Snapshot(z)
		b.SweepBlock(z, 0, prior, false, 1)
		r.Swept, r.After = b.Snapshot(z), b.Download(b.MeanCounts(nil, z, make([]float64, 6)))
		return r
	})
	for rank, r := range got {
		if !reflect.DeepEqual(r.Cuts, want.Cuts) || !slices.Equal(r.Tables, want.Tables) || !slices.Equal(r.Counts, want.Counts) || !slices.Equal(r.After, got[0].After) {
			t.Errorf("rank %d has other cuts, tables or counts", rank)
		}
	}
	if !slices.Equal(got[0].Moved.Labels, want.Moved.Labels) || !slices.Equal(got[0].Moved.Halves, want.Moved.Halves) {
		t.Error("the labels or the halves differ")
	}
	// Draws follow the order of the lists, so the sweep is checked by counting its labels afresh.
	z := newChain(c)
	if err := c.Restore(z, got[0].Swept); err != nil || slices.Equal(got[0].Swept.Labels, got[0].Moved.Labels) ||
		!slices.Equal(c.Download(c.MeanCounts(nil, z, make([]float64, 6))), got[0].After) {
		t.Errorf("the counts after a sweep are not those of its labels (error %v)", err)
	}
}
