package engine

import (
	"context"
	"errors"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/internal/check"
	"github.com/stickbreak/stickbreak/internal/check/sample"
	"github.com/stickbreak/stickbreak/internal/ranks"
	"github.com/stickbreak/stickbreak/internal/ranks/rankstest"
	"github.com/stickbreak/stickbreak/sparse"
)

// forEachShared also runs the other forms and local steps.
func forEachShared(t *testing.T, test func(t *testing.T, o Options)) {
	all := map[string]Options{"cvb0": {Algorithm: "cvhdp0", StochasticOptions: cvb0}, "stream": {StochasticOptions: cvb0, CollapsedOptions: CollapsedOptions{Form: "stream"}}}
	for _, name := range algorithmsOnRanks() {
		all[name] = Options{Algorithm: name}
	}
	for _, local := range []string{"meanfield", "cvb0", "gibbs"} {
		all["svi-"+local] = Options{Algorithm: "svi", StochasticOptions: StochasticOptions{Local: local}}
	}
	for name, o := range all {
		o.Topics, o.Passes, o.Threads = 7, 24, 1
		t.Run(name, func(t *testing.T) { test(t, o) })
	}
}

// fitOn fits on goroutines as ranks. tweak, unless it is nil, edits a rank's options and can end its context.
func fitOn(t *testing.T, size int, corpus *sparse.CSR, o Options, tweak func(rank int, o *Options, cancel func())) ([]*model.Model, []error) {
	models := make([]*model.Model, size)
	return models, rankstest.Run(size, func(g *ranks.Group) (err error) {
		ctx, cancel := context.WithCancel(ranks.With(t.Context(), g))
		defer cancel()
		own := o
		if tweak != nil {
			tweak(g.Rank, &own, cancel)
		}
		models[g.Rank], err = Fit(ctx, corpus, own)
		return err
	})
}

func mustFitOn(t *testing.T, size int, corpus *sparse.CSR, o Options, tweak func(int, *Options, func())) *model.Model {
	t.Helper()
	models, errs := fitOn(t, size, corpus, o, tweak)
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
	for r, m := range models {
		if err := m.Validate(); err != nil || !sameBits(m, models[0]) {
			t.Fatalf("rank %d has another model than rank 0 (error %v)", r, err)
		}
	}
	return models[0]
}

func TestRanksAgreeWithOneProcess(t *testing.T) {
	forEachShared(t, func(t *testing.T, o Options) {
		var traces [4][]model.Pass
		record := func(size int) func(Progress) {
			return func(at Progress) {
				if at.Ended != nil {
					traces[size] = append(traces[size], *at.Ended)
				}
			}
		}
		alone := o
		alone.Progress = record(1)
		want := mustFit(t, blockCorpus(), alone)
		for size := 2; size <= 3; size++ {
			got := mustFitOn(t, size, blockCorpus(), o, func(rank int, o *Options, _ func()) {
				if rank == 0 {
					o.Progress = record(size)
				}
			})
			// A sampler's draws follow the ranks. The others differ only by rounding, until that tips a choice.
			first, last := 1e-4, 0.02
			if algorithms[o.algorithmName()].wholeCounts {
				first, last = 0.03, 0.1
			}
			check.Close(t, "the first objective", traces[size][0].Objective, traces[1][0].Objective, 0, first)
			check.Close(t, "the last objective", got.Info.Objective, want.Info.Objective, 0, last)
			if blocksFound(got) < min(blocksFound(want), 3) {
				t.Errorf("%d ranks found %d topics, and one process %d", size, blocksFound(got), blocksFound(want))
			}
			if slices.ContainsFunc(traces[size], func(p model.Pass) bool { return p.Sent <= 0 }) || traces[1][0].Sent != 0 {
				t.Errorf("the bytes sent are wrong in %v", traces[size])
			}
		}
	})
}

func TestOneRankStopsAllAndTheyResume(t *testing.T) {
	forEachShared(t, func(t *testing.T, o Options) {
		// Threads differ between the ranks, and between the runs.
		want := mustFitOn(t, 3, blockCorpus(), o, func(rank int, o *Options, _ func()) { o.Threads = 1 + rank%2 })
		for _, size := range []int{3, 2, 1} {
			o.Checkpoints = Checkpoints{Path: filepath.Join(t.TempDir(), "checkpoint"), Resume: true}
			_, errs := fitOn(t, 3, blockCorpus(), o, func(rank int, o *Options, cancel func()) {
				o.Progress = func(at Progress) {
					if rank == 2 && at.Pass == 13 {
						cancel()
					}
				}
			})
			if slices.ContainsFunc(errs, func(err error) bool { return !errors.Is(err, context.Canceled) }) {
				t.Fatalf("the ranks ended with %v", errs)
			}
			restored := 0
			count := func(rank int, o *Options, _ func()) {
				o.Progress = func(at Progress) {
					if rank == 0 && at.Restored {
						restored++
					}
				}
			}
			var got *model.Model
			if size > 1 {
				got = mustFitOn(t, size, blockCorpus(), o, count)
			} else {
				alone := o
				count(0, &alone, nil)
				got = mustFit(t, blockCorpus(), alone)
			}
			if restored < 12 || (size == 3 && !sameBits(got, want)) {
				t.Errorf("%d ranks resumed after %d passes; same bits: %v", size, restored, sameBits(got, want))
			}
			check.Close(t, "the objective", got.Info.Objective, want.Info.Objective, 0, 0.05)
		}
	})
}

func TestRanksDoNotDivideASmallCorpusUnasked(t *testing.T) {
	for _, o := range []Options{{}, {Algorithm: "cvhdp0"}, {BatchSize: 20}, {CollapsedOptions: CollapsedOptions{Form: "batch"}}} {
		var said string
		var sent int64
		o.Threads, o.Passes = 1, 5
		got := mustFitOn(t, 2, blockCorpus(), o, func(rank int, o *Options, _ func()) {
			if rank == 0 {
				o.Log = func(line string) { said += line }
				o.Progress = func(at Progress) {
					if at.Ended != nil {
						sent = at.Ended.Sent
					}
				}
			}
		})
		whole := o.Algorithm == "" && o.BatchSize == 0 && o.Form == ""
		if strings.Contains(said, "too small to gain from 2 ranks") != whole || (sent < 2000) != whole || (whole && !sameBits(got, mustFit(t, blockCorpus(), o))) {
			t.Errorf("under %+v the ranks sent %d bytes in the last pass, and said %q", o, sent, said)
		}
	}
}

// Only rank 0 scores, but the sampler's model needs the rows of all.
func TestRankZeroScoresTheWholeModel(t *testing.T) {
	var scored [2][]*model.Model
	score := func(i int) func(*model.Model) float64 {
		return func(m *model.Model) float64 {
			scored[i] = append(scored[i], m)
			return 1
		}
	}
	o := Options{Algorithm: "sparse-gibbs", Topics: 7, Passes: 3, BatchSize: blockCorpus().Documents() / 3, Threads: 1}
	mustFitOn(t, 3, blockCorpus(), o, func(rank int, o *Options, _ func()) {
		if rank < 2 {
			o.Score = score(0)
		}
	})
	o.Score = score(1)
	mustFit(t, blockCorpus(), o)
	if len(scored[0]) != o.Passes || !slices.EqualFunc(scored[0], scored[1], sameBits) {
		t.Errorf("the %d models that the ranks scored are not those of one process", len(scored[0]))
	}
}

func TestRanksMayHaveNoDocuments(t *testing.T) {
	corpus := corpusOf(9, nil, []sparse.Entry{{Word: 0, Count: 1}}, nil, []sparse.Entry{{Word: 2, Count: 3}, {Word: 4, Count: 1}})
	forEachShared(t, func(t *testing.T, o Options) {
		if !algorithms[o.algorithmName()].wholeCounts {
			mustFitOn(t, 5, corpus, o, nil)
			return
		}
		mustFitOn(t, 2, corpus, o, nil)
		if _, errs := fitOn(t, 5, corpus, o, nil); errs[0] == nil || !strings.Contains(errs[0].Error(), "fewer ranks") {
			t.Errorf("got errors %v", errs)
		}
	})
}

func TestRanksRefuseByName(t *testing.T) {
	refused := map[string]Options{
		"--exact": {Algorithm: "splitmerge", SamplerOptions: SamplerOptions{Exact: true}},
		"anchors": {Algorithm: "hdp", HDPOptions: HDPOptions{Start: "anchors"}},
	}
	for _, name := range Algorithms()[1:] {
		if !algorithms[name].ranks {
			refused[name] = Options{Algorithm: name}
		}
	}
	for name, o := range refused {
		if _, errs := fitOn(t, 2, blockCorpus(), o, nil); !errors.As(errs[0], new(*OptionError)) || !strings.Contains(errs[0].Error(), name) {
			t.Errorf("%s: got errors %v", name, errs)
		}
	}
}

func TestRanksThatDifferAreRefused(t *testing.T) {
	for cause, tweak := range map[string]func(*Options){
		"--seed":             func(o *Options) { o.Seed = 5 },
		"rank 1: --passes":   func(o *Options) { o.Passes = -1 },
		"memory":             func(o *Options) { o.Memory = 100 },
		"all nodes must see": func(o *Options) { o.Checkpoints.Path += "-elsewhere" },
	} {
		o := Options{Passes: 3, Threads: 1, Checkpoints: Checkpoints{Path: filepath.Join(t.TempDir(), "checkpoint"), Every: 1, Resume: true}}
		mustFit(t, blockCorpus(), o)
		_, errs := fitOn(t, 2, blockCorpus(), o, func(rank int, o *Options, _ func()) {
			if rank == 1 {
				tweak(o)
			}
		})
		if errs[0] == nil || errs[1] == nil || !strings.Contains(errs[0].Error(), cause) {
			t.Errorf("got errors %v, want ones about %s", errs, cause)
		}
	}
}

func TestRanksInferTheSameBits(t *testing.T) {
	for _, documents := range []int{1, 700} {
		corpus := sample.Documents(5, documents)
		errs := rankstest.Run(3, func(g *ranks.Group) error {
			ctx := ranks.With(t.Context(), g)
			if !g.Leads() {
				return Assist(ctx, InferOptions{Threads: 1})
			}
			for _, m := range []*model.Model{sample.Model(5), sample.Model(7)} {
				in, err := NewInferrer(m, InferOptions{Threads: 1})
				if err != nil {
					return err
				}
				want, err := in.Infer(t.Context(), corpus)
				seen, sent := 0, g.Sent()
				err = errors.Join(err, in.Each(ctx, corpus, func(d int, row []float32) error {
					if seen++; !slices.Equal(row, want[d]) || math.IsNaN(float64(row[0])) {
						t.Errorf("document %d has %v, want %v", d, row, want[d])
					}
					return nil
				}))
				if err != nil || seen != documents || g.Sent()-sent < 4*corpus.NonZeros() {
					t.Errorf("got %d rows, %d bytes sent and error %v", seen, g.Sent()-sent, err)
				}
			}
			return nil
		})
		if err := errors.Join(errs...); err != nil {
			t.Error(err)
		}
	}
}
