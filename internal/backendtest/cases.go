package backendtest

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stickbreak/stickbreak/internal/kernels/collapsed"
	"github.com/stickbreak/stickbreak/internal/kernels/foldin"
	"github.com/stickbreak/stickbreak/internal/kernels/gibbs"
	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/internal/kernels/meanfield"
	"github.com/stickbreak/stickbreak/internal/kernels/stochastic"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/kernels"
)

func near(name string, values []float64, abs, rel float64) Result {
	return Result{name: name, values: values, abs: abs, rel: rel}
}

// residual is for values that follow a backend's own draws. What is left of them is next to 0 on every backend.
func residual(name string, values, recount []float64, abs float64) Result {
	return near(name, floats.SubTo(recount, values, recount), abs, 0)
}

func matrixResult(b *kernels.Backend, name string, t *matrix.Dense, abs, rel float64) Result {
	return near(name, Widen(b.Download(t)), abs, rel)
}

// rowSums returns the sum of each of a matrix's rows.
func rowSums(b *kernels.Backend, t *matrix.Dense) []float64 {
	sums := make([]float64, t.Rows)
	for i, x := range b.Download(t) {
		sums[i%len(sums)] += float64(x)
	}
	return sums
}

func matricesCase(b *kernels.Backend, in *Input) (func(), func() []Result) {
	counts, batch := in.Matrix(b), b.NewBatches(in.Corpus, in.Documents)[0]
	part := b.Upload(batch.Words, in.Topics, in.Counts[:batch.Words*in.Topics])
	var sizes, totals, logGammas, tables []float64
	return func() {
			b.AddBatch(counts, batch, part, -0.5)
			b.AddBatch(counts, batch, part, 0.25)
			sizes, totals = b.Rescale(counts, 0.75), b.Totals(counts)
			logGammas, tables = b.LogGammaSums(counts, in.WordPrior), b.Collapsed.WordTables(counts, in.WordPrior, 2)
		}, func() []Result {
			return []Result{
				matrixResult(b, "values", counts, 1e-5, 1e-6), near("sizes", sizes, 1e-5, 1e-5), near("totals", totals, 1e-5, 1e-6),
				near("log-gamma", logGammas, 3e-3, 1e-6), near("tables", tables, 1e-5, 1e-4),
			}
		}
}

func meanFieldCase(b *kernels.Backend, in *Input) (func(), func() []Result) {
	counts := in.Matrix(b)
	batch, weights, found := in.Batch(b)
	memo, sums := b.MeanField.NewMemo(batch), &meanfield.Sums{}
	options := meanfield.Options{Prior: in.Prior, Start: in.Prior, Repeats: 6, Tolerance: 0.05, Dead: 0.01, Objective: true, Restarts: 2, Memo: memo}
	return func() {
			if in.Streams {
				batch = b.NewBatches(in.Corpus, in.Documents)[0]
				memo = b.MeanField.NewMemo(batch)
				options.Memo = memo
			}
			b.MeanField.ExpElog(weights, batch, counts, in.WordPrior, in.Mass(b, counts, 0.5))
			sums = b.MeanField.LocalStep(batch, weights, options)
			b.MeanField.Reduce(found, batch, weights)
			b.MeanField.AddMemo(counts, memo, -1)
			b.MeanField.SetMemo(memo, found, weights, 0)
			b.MeanField.AddMemo(counts, memo, 1)
		}, func() []Result {
			state := &meanfield.MoveState{
				Index: b.MeanField.IndexTopics([]*meanfield.Memo{memo}), Counts: counts, Sizes: b.Totals(counts), Prior: in.Prior, WordPrior: in.WordPrior,
			}
			users, _ := b.MeanField.DocumentSums(state.Index, in.Prior)
			return []Result{
				near("merges", mergeGains(b, state), 5e-2, 2e-3),
				matrixResult(b, "word weights", weights, 0, 1e-4), matrixResult(b, "reduction", found, 2e-3, 2e-3), matrixResult(b, "memo", counts, 2e-3, 2e-3),
				near("tokens", sums.Tokens, 2e-3, 2e-3), near("entropy", sums.Entropy, 5e-3, 2e-3), near("digamma", sums.Digamma, 1e-2, 1e-3),
				near("log-gamma", sums.LogGamma, 1e-2, 1e-3), near("users", users, 1e-2, 2e-3),
			}
		}
}

// mergeGains has a 0, for a model of one topic, and the gains of merging the first few topics into the last.
func mergeGains(b *kernels.Backend, state *meanfield.MoveState) []float64 {
	last, gains := len(state.Sizes)-1, []float64{0}
	proposals := make([]meanfield.Proposal, min(last, 3))
	for k := range proposals {
		proposals[k] = meanfield.Proposal{Kind: meanfield.Merge, Source: k, Targets: []int{last}, Promising: func([]meanfield.Slot, float64) bool { return true }}
	}
	for _, outcome := range b.MeanField.EvaluateMoves(state, proposals) {
		gains = append(gains, outcome.Gain)
	}
	return gains
}

// collapsedCase makes a cold visit, and then a warm one at each step. One rounding can change a draw,
// and with it the rest of its document. So the sums are held to the backend's own draws, and the
// draws of each document must be exactly the reference's under one of a few keys.
func collapsedCase(b *kernels.Backend, in *Input) (func(), func() []Result) {
	newBlock := func(on *kernels.Backend) *collapsed.Block {
		return on.Collapsed.NewBlocks(in.Corpus, in.Documents, collapsed.Holdout{Fraction: 0.1, Seed: 1})[0]
	}
	counts, block := in.Matrix(b), newBlock(b)
	warm := collapsed.Options{
		Prior: in.Prior, Mass: in.Mass(b, counts, 0.5), WordPrior: in.WordPrior, Scale: 0.5, LeaveOut: []float32{0.5}, Repeats: 2, Tables: true, Divided: in.compared,
	}
	cold := warm
	cold.Cold, cold.LeaveOut = true, []float32{0, 0}
	sums := b.Collapsed.Visit(block, counts, cold)
	sizes := sums.Change
	b.Collapsed.AddBlock(counts, block, 1)
	step := func() {
		warm.Key++
		sums = b.Collapsed.Visit(block, counts, warm)
		b.Collapsed.ReplaceBlock(counts, block)
		floats.Add(sizes, sums.Change)
	}
	return step, func() []Result {
		cpu, still, lag := b.CPU, warm, 0.002
		copied, recount := newBlock(cpu), in.Matrix(cpu)
		cpu.Collapsed.LoadBlock(copied, slices.Clone(b.Collapsed.SaveBlock(block)))
		cpu.Collapsed.AddBlock(recount, copied, 1)
		sampled := warm
		still.LeaveOut, sampled.Gibbs = nil, true
		floats.Add(sizes, cpu.Totals(in.Matrix(cpu)))
		if in.Topics > collapsed.WindowUnits*simd.Unit {
			lag = 3 * simd.KeptShare // a sweep's sums still hold the small responsibilities that it drops outside its window
		}
		return []Result{
			collapsedDraws("draws", b, newBlock(b), in.Matrix(b), cold, warm),
			collapsedDraws("Gibbs draws", b, newBlock(b), in.Matrix(b), cold, sampled),
			residual("counts", Widen(b.Download(counts)), Widen(cpu.Download(recount)), 1e-3),
			residual("change", sizes, cpu.Totals(recount), lag), residual("tables", sums.Tables, cpu.Collapsed.Visit(copied, recount, still).Tables, lag),
			near("likelihood", []float64{sums.Likelihood}, 0, 1e-2), near("exposure", []float64{sums.Exposure}, 0, 1e-4),
		}
	}
}

// collapsedDraws has a checksum of each document's responsibilities under each key.
func collapsedDraws(name string, b *kernels.Backend, block *collapsed.Block, counts *matrix.Dense, cold, warm collapsed.Options) Result {
	const tries = 4
	sums := make([]float64, tries*block.Documents())
	for try := range tries {
		cold.Key, warm.Key = simd.Key(1, try), simd.Key(2, try)
		b.Collapsed.Visit(block, counts, cold)
		b.Collapsed.Visit(block, counts, warm)
		resp := b.Collapsed.SaveBlock(block)
		for d := range block.Documents() {
			bytes, _ := binary.Append(nil, binary.LittleEndian, resp[block.Offsets[d]*simd.Unit:block.Offsets[d+1]*simd.Unit]) // it takes any numbers
			sums[d*tries+try] = float64(crc32.ChecksumIEEE(bytes))
		}
	}
	return Result{name: name, values: sums, tries: tries}
}

// streamingCase makes a new block at each step, as a streamed fit does, after a first one of half the documents.
func streamingCase(b *kernels.Backend, in *Input) (func(), func() []Result) {
	counts, all := in.Matrix(b), in.Documents[0]
	options := collapsed.Options{Prior: in.Prior, Mass: in.Mass(b, counts, 0.5), WordPrior: in.WordPrior, Scale: 0.5, Cold: true, LeaveOut: make([]float32, 4)}
	holdout := collapsed.Holdout{Fraction: 0.1, Seed: 1, Fold: 2}
	visit := func(documents []int) *collapsed.Block {
		block := b.Collapsed.StreamBlocks(in.Corpus, [][]int{documents}, holdout)[0]
		b.Collapsed.Visit(block, counts, options)
		b.Collapsed.AddBlock(counts, block, 0.5)
		return block
	}
	first := b.Collapsed.SaveBlock(visit(all[len(all)/2:]))
	var last *collapsed.Block
	return func() { last = visit(all) }, func() []Result {
		cpu := b.CPU
		recount, blocks := in.Matrix(cpu), cpu.Collapsed.NewBlocks(in.Corpus, [][]int{all[len(all)/2:], all}, holdout)
		for i, resp := range [][]uint16{first, b.Collapsed.SaveBlock(last)} {
			cpu.Collapsed.LoadBlock(blocks[i], resp)
			cpu.Collapsed.AddBlock(recount, blocks[i], 0.5)
		}
		return []Result{
			residual("counts", Widen(b.Download(counts)), Widen(cpu.Download(recount)), 1e-3),
			near("tokens", []float64{floats.Sum(b.Totals(counts)) - floats.Sum(Widen(in.Counts))}, 0, 0.05),
		}
	}
}

// searchCase judges and samples responsibilities that the CPU has made, with no sweep, so that nothing is drawn.
func searchCase(b *kernels.Backend, in *Input) (func(), func() []Result) {
	counts, block := in.Matrix(b), b.Collapsed.NewBlocks(in.Corpus, in.Documents, collapsed.Holdout{Fraction: 0.2, Seed: 1})[0]
	options := collapsed.Options{
		Prior: in.Prior, Mass: in.Mass(b, counts, 0.5), PriorMass: 0.5 * float64(in.Corpus.Words), WordPrior: in.WordPrior, Scale: 0.5, Cold: true, LeaveOut: []float32{0},
	}
	sums := b.CPU.Collapsed.Visit(block, counts, options)
	options.Cold, options.LeaveOut, options.Sample = false, nil, true
	for k := range in.Topics {
		options.Pairs = append(options.Pairs, collapsed.Pair{A: k, B: (k + 1) % in.Topics}, collapsed.Pair{A: k, B: k})
	}
	return func() { sums = b.Collapsed.Visit(block, counts, options) }, func() []Result {
		subdocuments := []float64{float64(len(sums.Subdocuments))}
		for _, p := range sums.Subdocuments {
			subdocuments = append(subdocuments, float64(p.Document), float64(p.Topic), float64(len(p.Words)))
		}
		return []Result{
			near("loss", sums.Loss, 1e-2, 1e-2), near("tokens set aside", []float64{sums.HeldOut, sums.HeldOutLikelihood}, 1e-4, 1e-4), near("passages", subdocuments, 0, 0),
		}
	}
}

func foldCase(b *kernels.Backend, in *Input) (func(), func() []Result) {
	values := slices.Clone(in.Counts)
	for i := range values {
		values[i] += 0.01
	}
	topics, proportions := b.Upload(in.Corpus.Words, in.Topics, values), make([]float32, in.Corpus.Documents()*in.Topics)
	return func() {
			b.FoldIn.Infer(proportions, in.Corpus, topics, foldin.Options{Prior: in.Prior, Sweeps: 4, Tolerance: 0.01})
		},
		func() []Result { return []Result{near("proportions", Widen(proportions), 1e-4, 1e-3)} }
}

func zeroOrderCase(b *kernels.Backend, in *Input) (func(), func() []Result) {
	q := in.Dirichlets(b)
	batch, weights, found := in.Batch(b)
	var tokens []float64
	return func() {
			if in.Streams {
				batch = b.NewBatches(in.Corpus, in.Documents)[0]
			}
			b.Stochastic.ExpectTopics(weights, batch, q)
			tokens = b.Stochastic.CollapsedLocal(found, batch, weights, stochastic.SweepOptions{Alpha: 0.1, Sweeps: 4, Tolerance: 0.1})
		}, func() []Result {
			return []Result{matrixResult(b, "word weights", weights, 0, 1e-4), matrixResult(b, "counts", found, 1e-3, 1e-3), near("tokens", tokens, 1e-3, 1e-3)}
		}
}

// gibbsCase gives the prior so much weight that the probabilities hardly depend on the draws.
func gibbsCase(b *kernels.Backend, in *Input) (func(), func() []Result) {
	q := in.Dirichlets(b)
	batch, weights, found := in.Batch(b)
	return func() {
			b.Stochastic.MeanTopics(weights, batch, q)
			b.Stochastic.GibbsLocal(found, batch, weights, stochastic.SweepOptions{Alpha: 10 * in.Corpus.Tokens(), Sweeps: 2, Kept: 1}, 1)
		}, func() []Result {
			return []Result{matrixResult(b, "mean topics", weights, 0, 1e-5), matrixResult(b, "counts", found, 1e-4, 0.1), near("tokens of each word", rowSums(b, found), 0, 1e-4)}
		}
}

// drawCase draws from shapes so large that a draw is near its mean, and yet differs from it.
func drawCase(b *kernels.Backend, in *Input) (func(), func() []Result) {
	q := stochastic.Dirichlets{Counts: in.Matrix(b), Scale: 1e3, Eta: 1e4}
	for _, mass := range in.Mass(b, q.Counts, q.Eta/q.Scale) {
		q.Mass = append(q.Mass, q.Scale*mass)
	}
	batch, weights, whole := in.Batch(b)
	logs := b.NewMatrix(in.Corpus.Words, in.Topics)
	return func() {
			b.Stochastic.DrawTopics(weights, nil, batch, q, 1)
			b.Stochastic.DrawTopics(whole, logs, batch, q, 2)
		}, func() []Result {
			var spread float64
			for i, l := range b.Download(logs) {
				shape := q.Eta + q.Scale*float64(in.Counts[i])
				spread += shape * math.Pow(float64(l)-math.Log(shape), 2) / float64(len(in.Counts))
			}
			return []Result{
				matrixResult(b, "weights", weights, 0, 0.15), matrixResult(b, "weights of a whole draw", whole, 0, 0.15),
				near("variance", []float64{spread}, 10/math.Sqrt(float64(len(in.Counts))), 0),
			}
		}
}

// fisherCase has the CPU make the draw, so that both backends follow the same one.
func fisherCase(b *kernels.Backend, in *Input) (func(), func() []Result) {
	cpu := b.CPU
	q, y, logs := in.Dirichlets(b), in.Matrix(b), b.NewMatrix(in.Corpus.Words, in.Topics)
	batch, weights, _ := in.Batch(b)
	found := b.Upload(batch.Words, in.Topics, in.Counts[:batch.Words*in.Topics])
	cpu.Stochastic.DrawTopics(weights, logs, batch, q, 1)
	step, held := stochastic.Step{Batch: batch, Counts: found, Tokens: cpu.Totals(found), Rate: 0.1, Multiplier: 2}, int64(0)
	return func() {
			b.Stochastic.FisherSolve(y, q)
			held = b.Stochastic.NaturalStep(q, logs, step)
		}, func() []Result {
			return []Result{
				matrixResult(b, "product", y, 0, 1e-3), near("step", Widen(b.Download(q.Counts)), 2e-2, 2e-3), near("held", []float64{float64(held)}, 2, 0.01),
			}
		}
}

// samplingCase ends with priors that leave the sweeps no choice: the last topic takes every token,
// and then keeps all but those that are alone in their documents.
func samplingCase(b *kernels.Backend, in *Input) (func(), func() []Result) {
	chain := b.Gibbs.NewChain(b.Gibbs.NewTokens(in.Corpus, in.Documents), in.Topics, in.Topics, 1)
	prior, key, logQ := &gibbs.Priors{Document: in.Prior, Eta: 0.5}, uint64(0), 0.0
	return func() {
			key++
			logQ = b.Gibbs.SweepBlock(chain, 0, prior, true, simd.Key(key))
		}, func() []Result {
			forced := &gibbs.Priors{Document: slices.Repeat([]float64{1e-12}, in.Topics), Eta: prior.Eta}
			for _, last := range []float64{1e9, 1e-12} {
				forced.Document[in.Topics-1] = last
				b.Gibbs.SweepBlock(chain, 0, forced, false, 0)
			}
			return []Result{
				near("log probability", []float64{logQ}, 12*math.Sqrt(in.Corpus.Tokens()), 0), near("sizes", Widen(chain.Sizes), float64(in.Corpus.Documents()), 0),
			}
		}
}
