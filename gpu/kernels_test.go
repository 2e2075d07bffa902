//go:build linux

package gpu

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stickbreak/stickbreak/gpu/internal/cuda"
	"github.com/stickbreak/stickbreak/internal/backendtest"
	"github.com/stickbreak/stickbreak/internal/check"
	"github.com/stickbreak/stickbreak/internal/kernels/collapsed"
	"github.com/stickbreak/stickbreak/internal/kernels/foldin"
	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/internal/kernels/meanfield"
	"github.com/stickbreak/stickbreak/internal/kernels/sparsegibbs"
	"github.com/stickbreak/stickbreak/internal/ranks"
	"github.com/stickbreak/stickbreak/internal/ranks/rankstest"
	"github.com/stickbreak/stickbreak/kernels"
	"github.com/stickbreak/stickbreak/sparse"
)

func TestSelfTestHasRoomToSpare(t *testing.T) {
	useTrackedDevice(t)
	UseWholeSelfTest()
	device := Examine(testCPU(t)).Devices[0]
	if device.Problem != "" || len(device.Checks) < len(backendtest.Cases) {
		t.Errorf("%d checks: %s", len(device.Checks), device.Problem)
	}
	// Another device rounds in its own way, and must still pass.
	for _, c := range device.Checks {
		if c.Difference > 0.6 {
			t.Errorf("%s uses %.2g of its tolerance", c.Name, c.Difference)
		}
	}
}

func TestKernelsMatchTheCPU(t *testing.T) {
	UseDevices(t, 1)
	b, sizes := testBackend(t, 1), []int{1, 2, 16, 17, 33, 130}
	if *thorough {
		sizes = []int{1000}
		for k := range 130 {
			sizes = append(sizes, k+1)
		}
	}
	for _, topics := range sizes {
		verify(t, b, backendtest.NewInput(backendtest.MadeUp(150, 0, 1, 16, 17, 1+topics*7%150), topics))
	}
}

// With 3,100 topics no kernel's space fits shared memory, and the collapsed step takes a window.
func TestManyTopicsAndLongDocuments(t *testing.T) {
	UseDevices(t, 1)
	b := testBackend(t, 1)
	verify(t, b, backendtest.NewInput(backendtest.MadeUp(40, slices.Repeat([]int{3, 0, 35}, 4)...), 3100))
	verify(t, b, backendtest.NewInput(backendtest.MadeUp(60, 40, 7, 0, 50), 300), Collapsed, MeanField)
	verify(t, b, backendtest.NewInput(backendtest.MadeUp(7000, 7000, 30), 19), MeanField, "inference")
}

func TestLittleSharedMemory(t *testing.T) {
	useTrackedDevice(t)
	b := testBackend(t, 1)
	b.first().sharedBytes = 1024
	verify(t, b, backendtest.NewInput(backendtest.MadeUp(80, slices.Repeat([]int{3, 0, 35, 1}, 10)...), 40))
}

func TestEveryPlanMatchesTheCPU(t *testing.T) {
	in := backendtest.NewInput(backendtest.MadeUp(300, slices.Repeat([]int{150, 0, 40, 220}, 8)...), 20)
	for _, plan := range []struct {
		devices int
		split   []int
	}{{2, []int{1, 2}}, {1, []int{1, 1}}, {2, []int{1, 1, 1}}, {2, []int{1000, 1}}} {
		t.Run(fmt.Sprint(plan), func(t *testing.T) {
			UseDevices(t, plan.devices)
			b, names := testBackend(t, plan.devices, plan.split...), []string{MeanField, Collapsed, "search"}
			if len(plan.split) == plan.devices && *thorough {
				names = nil
			} else if len(plan.split) == plan.devices && plan.split[0] == 1 { // the self-test divides the sparse sampler
				names = append(names, "tables", backendtest.Streaming, backendtest.Inference, Stochastic, "Gibbs", "draws", "Fisher", Sampling)
			}
			verify(t, b, in, names...)
		})
	}
}

func TestDivideFollowsTheSplitAndTheTasks(t *testing.T) {
	offsets := []int64{0, 10, 20, 30, 40, 50, 60, 60}
	for _, c := range []struct {
		split   []int
		devices int
		tasks   []sparse.Range
		want    string
	}{
		{[]int{1}, 1, nil, "[{0 7}]"},
		{[]int{1, 2}, 2, nil, "[{0 2} {2 7}]"},
		{[]int{1, 1, 1}, 2, nil, "[{0 2} {2 4}]"},
		{[]int{1, 1, 1}, 2, []sparse.Range{{Lo: 5, Hi: 7}, {Lo: 0, Hi: 5}}, "[{0 5} {5 5}]"},
	} {
		if got := fmt.Sprint(divide(c.split, c.devices, offsets, c.tasks)); got != c.want {
			t.Errorf("split %v gives %s, want %s", c.split, got, c.want)
		}
	}
}

// The plain local step has no threshold that a rounding could cross, so it must agree closely.
func TestLocalStepWithoutThresholds(t *testing.T) {
	UseDevices(t, 1)
	b := testBackend(t, 1)
	for _, topics := range []int{3, 100} {
		in := backendtest.NewInput(backendtest.MadeUp(400, 0, 1, 50, 400), topics)
		in.Corpus.Append([]sparse.Entry{{Word: 3, Count: 1e9}, {Word: 4, Count: 1}})
		in.Corpus.Append([]sparse.Entry{{Word: 5, Count: 1e-4}})
		in.Documents = [][]int{{0, 1, 2, 3, 4, 5}}
		run := func(on *kernels.Backend) []float32 {
			batch, weights, found := in.Batch(on)
			on.Stochastic.ExpectTopics(weights, batch, in.Dirichlets(on))
			on.MeanField.LocalStep(batch, weights, meanfield.Options{Prior: slices.Repeat([]float64{0.5}, topics), Start: in.Prior, Repeats: 3})
			on.MeanField.Reduce(found, batch, weights)
			return on.Download(found)
		}
		check.AllClose(t, "counts", run(&b.Backend), run(b.CPU), 1e-20, 1e-4)
	}
}

func TestMemosHoldTheCPUsCells(t *testing.T) {
	UseDevices(t, 1)
	b, in := testBackend(t, 1), backendtest.NewInput(backendtest.MadeUp(600, 600), 21)
	run := func(on *kernels.Backend) string {
		memo, counts := on.MeanField.NewMemo(on.NewBatches(in.Corpus, in.Documents)[0]), in.Matrix(on)
		on.MeanField.SetMemo(memo, counts, on.Upload(600, 21, backendtest.NewInput(in.Corpus, 22).Counts[:600*21]), 0.01)
		with := fmt.Sprint(on.MeanField.SaveMemo(memo))
		on.MeanField.SetMemo(memo, counts, nil, 0)
		on.MeanField.AddMemo(counts, memo, -0.5)
		return fmt.Sprint(with, on.MeanField.SaveMemo(memo), on.Download(counts))
	}
	if run(&b.Backend) != run(b.CPU) {
		t.Error("the pages or the table differ")
	}
}

func TestCollapsedCountsEqualARecount(t *testing.T) {
	UseDevices(t, 2)
	b, in := testBackend(t, 2, 1, 1, 1), backendtest.NewInput(backendtest.MadeUp(700, 600, 600, 3, 0, 600), 20)
	counts, block := b.NewMatrix(700, 20), b.Collapsed.NewBlocks(in.Corpus, in.Documents, collapsed.Holdout{})[0]
	options := collapsed.Options{Prior: in.Prior, Mass: in.Mass(&b.Backend, counts, 1), WordPrior: in.WordPrior, Scale: 1, Cold: true, LeaveOut: []float32{0}}
	b.Collapsed.Visit(block, counts, options)
	b.Collapsed.AddBlock(counts, block, 1)
	for pass := range 5 {
		options.Cold, options.LeaveOut, options.Key, options.Sample = false, []float32{1}, uint64(pass), pass == 2
		if pass == 3 { // as with an option that the device does not know
			own := b.Collapsed.(*collapsedKernels)
			own.collapsedHost.Visit(block, counts, options)
			own.onHost = block
		} else if sums := b.Collapsed.Visit(block, counts, options); options.Sample != (len(sums.Subdocuments) > 0) {
			t.Errorf("pass %d has %d passages", pass, len(sums.Subdocuments))
		}
		b.Collapsed.ReplaceBlock(counts, block)
	}
	copied, recount := b.Collapsed.NewBlocks(in.Corpus, in.Documents, collapsed.Holdout{})[0], b.NewMatrix(700, 20)
	b.Collapsed.LoadBlock(copied, b.Collapsed.SaveBlock(block))
	b.CPU.Collapsed.AddBlock(recount, copied, 1)
	check.AllClose(t, "counts", b.Download(counts), b.CPU.Download(recount), 0, 0)
}

func TestUnknownOptionsAreLeftToTheCPU(t *testing.T) {
	if options := (foldin.Options{Sweeps: 1}); !setsOnly(options, "Sweeps") || setsOnly(options, "Prior") {
		t.Error("setsOnly is wrong")
	}
}

func TestFoldInIsFiniteAtTheExtremes(t *testing.T) {
	UseDevices(t, 1)
	b, documents := testBackend(t, 1), sparse.New(3)
	documents.Append([]sparse.Entry{{Word: 0, Count: sparse.MaxCount}, {Word: 1, Count: 1e-20}, {Word: 2, Count: sparse.MaxCount}})
	documents.Append([]sparse.Entry{{Word: 2, Count: 1}})
	table, got := b.Upload(3, 2, []float32{1, 0, 0, 1e-30, 1, 0}), make([]float32, 4) // no topic has word 2
	for _, prior := range []float64{1e-300, 1, math.MaxFloat64} {
		b.FoldIn.Infer(got, documents, table, foldin.Options{Prior: []float64{prior, prior}, Sweeps: 5, Dead: 1e-3})
		check.Close(t, "the first row's sum", float64(got[0]+got[1]), 1, 1e-6, 0)
		check.AllClose(t, "the row of an impossible word", got[2:], []float64{0.5, 0.5}, 1e-6, 0)
	}
}

func TestLongestFirst(t *testing.T) {
	offsets := []int64{5, 8, 8, 1008, 1017, 1917, 1 << 40}
	if got := longestFirst(offsets); !slices.Equal(got, []uint32{5, 2, 4, 3, 0, 1}) {
		t.Errorf("the order is %v", got)
	}
}

// A small device takes several windows, and gives each team several documents.
func TestInferenceDoesNotDependOnTheWindows(t *testing.T) {
	in := backendtest.NewInput(backendtest.MadeUp(520, slices.Concat(slices.Repeat([]int{3, 0, 9, 1}, 20), []int{520, 40, longDocument})...), 130)
	var want string
	for _, settings := range []string{"", "memory=2000000 races=1 shared=1024"} {
		t.Run(settings, func(t *testing.T) {
			UseStandIn(t, settings)
			b, before := testBackend(t, 1), Launches("infer")
			got := fmt.Sprint(backendtest.Named(backendtest.Inference).Run(&b.Backend, in))
			if windows := Launches("infer") - before; want == "" {
				want = got
				verify(t, b, in, backendtest.Inference)
			} else if got != want || windows < 3 {
				t.Errorf("the same bits: %v, in %d windows", got == want, windows)
			}
		})
	}
}

// outgrowingChain calls grown just before the chain needs ten times the memory.
func outgrowingChain(on *kernels.Backend, in *backendtest.Input, grown func()) string {
	chain, prior := &sparsegibbs.Chain{Corpus: in.Corpus, Topics: 20}, &sparsegibbs.Priors{Topic: in.Prior, Word: in.WordPrior, Mass: 50}
	on.Sparse.Count(chain, prior)
	on.Sparse.Add(chain, []int{2, 0})
	on.Sparse.Sweep(chain, prior, true, 1)
	on.Sparse.Count(chain, prior)
	on.Sparse.AddSample(chain)
	on.Sparse.Add(chain, []int{1, 3})
	on.Sparse.Relabel(chain, slices.Repeat([]int{0, 1, 2, 3}, 5), nil, 200, 1)
	grown()
	totals := on.Sparse.Count(chain, prior)
	on.Sparse.AddSample(chain)
	return fmt.Sprint(totals, on.Sparse.Labels(chain, 0, 4), on.Sparse.Tables(chain).Sum)
}

func TestASparseChainThatOutgrowsTheDeviceGoesOnOnTheCPU(t *testing.T) {
	UseStandIn(t, "memory=200000")
	b, in, told := testBackend(t, 2), backendtest.NewInput(backendtest.MadeUp(100, 30, 0, 20, 9), 20), 0
	b.OnOutgrown(func() { told++ })
	got := outgrowingChain(&b.Backend, in, func() {
		if told != 0 {
			t.Error("the chain left too early")
		}
	})
	if want := outgrowingChain(b.CPU, in, func() {}); got != want || told != 1 {
		t.Errorf("told %d times, and got\n%s\nin place of\n%s", told, got, want)
	}
}

func TestASparseChainThatOutgrowsTheDevicesOfRanksHasWholeTables(t *testing.T) {
	UseStandIn(t, "devices=2 memory=200000")
	in, told := backendtest.NewInput(backendtest.MadeUp(100, 30, 0, 20, 9), 20), atomic.Int32{}
	backends := []*Backend{backendFrom(t, 0, 1), backendFrom(t, 1, 1)}
	want := outgrowingChain(backends[0].CPU, in, func() {})
	if err := errors.Join(rankstest.Run(2, func(g *ranks.Group) error {
		backends[g.Rank].OnOutgrown(func() { told.Add(1) })
		if got := outgrowingChain(kernels.Distribute(&backends[g.Rank].Backend, g), in, func() {}); got != want {
			t.Errorf("rank %d got\n%s\nin place of\n%s", g.Rank, got, want)
		}
		return nil
	})...); err != nil || told.Load() != 2 {
		t.Errorf("%d chains left their devices, with error %v", told.Load(), err)
	}
}

// The device selects, holds out and transposes a block as the CPU does, so a fit does not depend on which of them made it.
func TestStreamedBlocksHaveTheBitsOfThoseFromTheCPU(t *testing.T) {
	useTrackedDevice(t)
	b, in := testBackend(t, 1), backendtest.NewInput(backendtest.MadeUp(50, slices.Repeat([]int{40, 0, 3}, 8)...), 20)
	in.Corpus.Counts[0], in.Corpus.Counts[1], in.Corpus.Counts[2] = 0.3, 1e6, 7.5
	lists := slices.Collect(slices.Chunk(in.Documents[0], 7))
	run := func(newBlocks func(*sparse.CSR, [][]int, collapsed.Holdout) []*collapsed.Block) (all string) {
		counts := in.Matrix(&b.Backend)
		options := collapsed.Options{Prior: in.Prior, Mass: in.Mass(&b.Backend, counts, 1), WordPrior: in.WordPrior, Scale: 1, Cold: true, LeaveOut: []float32{0}}
		for i, block := range newBlocks(in.Corpus, lists, collapsed.Holdout{Fraction: 0.2, Seed: 3, Fold: 1}) {
			options.Sample = i == 2
			all += fmt.Sprint(b.Collapsed.Visit(block, counts, options))
			b.Collapsed.AddBlock(counts, block, 0.3)
		}
		return all + fmt.Sprint(b.Download(counts))
	}
	want := run(b.Collapsed.NewBlocks)
	for _, stays := range []bool{true, false} {
		if !stays { // unused documents make the corpus too large for the device
			in.Corpus = in.Corpus.Select(slices.Concat(matrix.Indices[int](24), make([]int, 2000)))
			b.first().limit = 2000000
		}
		before := Launches("list_uses")
		same := run(b.Collapsed.StreamBlocks) == want
		if made := Launches("list_uses") - before; !same || made != 2 || b.Collapsed.(*collapsedKernels).corpusStays() != stays {
			t.Errorf("with the corpus on the device: %v, the same bits: %v, and %d blocks made there", stays, same, made)
		}
	}
}

// Both sides read the same memos, so the gains must agree far more closely than in the self-test.
func TestMergesMatchTheCPU(t *testing.T) {
	useTrackedDevice(t)
	b, in := testBackend(t, 1), backendtest.NewInput(backendtest.MadeUp(600, slices.Concat([]int{500}, slices.Repeat([]int{9, 0, 3}, 60))...), 5)
	cpu, counts := b.CPU, in.Matrix(b.CPU)
	var memos []*meanfield.Memo
	for _, batch := range cpu.NewBatches(in.Corpus, slices.Collect(slices.Chunk(in.Documents[0], 70))) {
		memo, weights, found := cpu.MeanField.NewMemo(batch), cpu.NewMatrix(batch.Words, 5), cpu.NewMatrix(batch.Words, 5)
		cpu.MeanField.ExpElog(weights, batch, counts, in.WordPrior, in.Mass(cpu, counts, 0.5))
		cpu.MeanField.LocalStep(batch, weights, meanfield.Options{Prior: in.Prior, Start: in.Prior, Repeats: 3, Dead: 0.3, Memo: memo})
		cpu.MeanField.Reduce(found, batch, weights)
		cpu.MeanField.SetMemo(memo, found, weights, 0.01)
		memos = append(memos, memo)
	}
	state := &meanfield.MoveState{Index: cpu.MeanField.IndexTopics(memos), Counts: counts, Sizes: cpu.Totals(counts), Prior: in.Prior, WordPrior: in.WordPrior}
	// Each merge's bounds: without the entropy, and with it. The third is given up after the first.
	bounds := func(on *kernels.Backend) (seen []float64) {
		each, proposals := make([][]float64, 4), []meanfield.Proposal{{Kind: meanfield.Delete, Targets: []int{1}, Promising: func([]meanfield.Slot, float64) bool { return true }}}
		for k := range each {
			proposals = append(proposals, meanfield.Proposal{Source: k + 1, Targets: []int{k / 2}, Promising: func(_ []meanfield.Slot, bound float64) bool {
				each[k] = append(each[k], bound)
				return k != 2
			}})
		}
		for _, o := range on.MeanField.EvaluateMoves(state, proposals) {
			seen = append(seen, o.Gain, float64(len(o.Slots)))
		}
		return append(seen, slices.Concat(each...)...)
	}
	before := Launches("merged_entropy")
	check.AllClose(t, "gains", bounds(&b.Backend), bounds(cpu), 5e-3, 0)
	if launches := Launches("merged_entropy") - before; launches != 3 {
		t.Errorf("the entropy of %d memos was summed on the device", launches)
	}
}

func TestRanksLeaveTheirDevicesTogether(t *testing.T) {
	UseStandIn(t, "")
	in, both := backendtest.NewInput(backendtest.MadeUp(100, 30, 0, 20, 9), 20), testBackend(t, 2)
	var backends []*Backend
	for _, d := range both.memory.devices {
		backends = append(backends, newBackend(testCPU(t), []*cuda.Device{d.Device}, nil))
	}
	backends[1].first().limit = 175000
	want := outgrowingChain(backends[0].CPU, in, func() {})
	for _, err := range rankstest.Run(2, func(g *ranks.Group) error {
		b, told, early := backends[g.Rank], false, false
		b.OnOutgrown(func() { told = true })
		if got := outgrowingChain(kernels.Distribute(&b.Backend, g), in, func() { early = told }); got != want || !told || early {
			return fmt.Errorf("rank %d left: %v, too early: %v, and got\n%s\nin place of\n%s", g.Rank, told, early, got, want)
		}
		return nil
	}) {
		if err != nil {
			t.Error(err)
		}
	}
}
