package gpu

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/kernels"
	"github.com/stickbreak/stickbreak/sparse"
)

// A kernelCase is some work on any backend. The self-test and the tests compare its results with the
// CPU's, and the trial and the benchmarks time it.
type kernelCase struct {
	name string
	// prepare returns the step of a fit, and a function that gives the results of the last step.
	prepare func(b kernels.Backend, in *input) (step func(), results func() []result)
}

// result is right where it lies within abs + rel*|the CPU's|. Where one rounding can change a
// draw, a share of the values may lie outside.
type result struct {
	name               string
	values             []float64
	abs, rel, outliers float64
}

// The names of the cases that stand for a family of algorithms.
const (
	MeanField  = "mean field"
	Collapsed  = "collapsed"
	Sampling   = "sampling"
	Stochastic = "zero order"
)

var kernelCases = []kernelCase{
	{"tables", tablesCase}, {MeanField, meanFieldCase}, {Collapsed, collapsedCase}, {"search", searchCase}, {"inference", foldCase}, {Stochastic, zeroOrderCase},
	{"Gibbs", gibbsCase}, {"draws", drawCase}, {"Fisher", fisherCase}, {Sampling, samplingCase},
}

func caseNamed(name string) kernelCase {
	return kernelCases[slices.IndexFunc(kernelCases, func(c kernelCase) bool { return c.name == name })]
}

// input is a batch of documents with whole counts, and topics that each favour a few words.
type input struct {
	corpus    *sparse.CSR
	documents [][]int
	topics    int
	// counts lies topic after topic.
	counts, wordPrior []float32
	prior             []float64
}

func newInput(corpus *sparse.CSR, topics int) *input {
	rng := rand.New(rand.NewPCG(uint64(topics), 1))
	in := &input{corpus: corpus, documents: [][]int{rng.Perm(corpus.Documents())}, topics: topics, counts: make([]float32, corpus.Words*topics)}
	for i := range in.counts {
		if x := rng.Float32(); x < 0.1 {
			in.counts[i] = 1e5 * x * x * x
		}
	}
	for range corpus.Words {
		in.wordPrior = append(in.wordPrior, 0.3+rng.Float32()/2)
	}
	for range topics {
		in.prior = append(in.prior, (0.5+rng.Float64())/float64(topics))
	}
	return in
}

// madeUp has a document of each of the sizes, in distinct words.
func madeUp(words int, sizes ...int) *sparse.CSR {
	rng, corpus := rand.New(rand.NewPCG(1, 1)), sparse.New(words)
	for _, size := range sizes {
		entries := make([]sparse.Entry, size)
		for i, w := range rng.Perm(words)[:size] {
			entries[i] = sparse.Entry{Word: uint32(w), Count: float32(1 + rng.IntN(5)/2)}
		}
		corpus.Append(entries)
	}
	return corpus
}

func (in *input) table(b kernels.Backend) kernels.Table {
	return b.Upload(in.corpus.Words, in.topics, in.counts)
}

// batch returns the documents, and two tables for them.
func (in *input) batch(b kernels.Backend) (batch kernels.Batch, weights, found kernels.Table) {
	batch = b.NewBatches(in.corpus, in.documents)[0]
	return batch, b.NewTable(batch.Host().Words, in.topics), b.NewTable(batch.Host().Words, in.topics)
}

// mass returns the size of each topic, plus a prior's.
func (in *input) mass(b kernels.Backend, counts kernels.Table, prior float64) []float64 {
	mass := b.Totals(counts)
	for k := range mass {
		mass[k] += prior * float64(in.corpus.Words)
	}
	return mass
}

func (in *input) dirichlets(b kernels.Backend) kernels.Dirichlets {
	q := kernels.Dirichlets{Counts: in.table(b), Scale: 0.5, Eta: 0.1}
	for _, mass := range in.mass(b, q.Counts, q.Eta/q.Scale) {
		q.Mass = append(q.Mass, q.Scale*mass)
	}
	return q
}

func tableResult(b kernels.Backend, name string, t kernels.Table, abs, rel float64) result {
	return result{name: name, values: widen(b.Download(t)), abs: abs, rel: rel}
}

// rowSums returns the sum of each of a table's rows.
func rowSums(b kernels.Backend, t kernels.Table) []float64 {
	sums := make([]float64, t.Rows())
	for i, x := range b.Download(t) {
		sums[i%len(sums)] += float64(x)
	}
	return sums
}

func tablesCase(b kernels.Backend, in *input) (func(), func() []result) {
	counts, batch := in.table(b), b.NewBatches(in.corpus, in.documents)[0]
	part := b.Upload(batch.Host().Words, in.topics, in.counts[:batch.Host().Words*in.topics])
	var sizes, totals, logGammas, tables []float64
	return func() {
			b.AddBatch(counts, batch, part, -0.5)
			b.AddBatch(counts, batch, part, 0.25)
			sizes, totals = b.Rescale(counts, 0.75), b.Totals(counts)
			logGammas, tables = b.LogGammaSums(counts, in.wordPrior), b.SharedTables(counts, in.wordPrior, 2)
		}, func() []result {
			return []result{
				tableResult(b, "values", counts, 1e-5, 1e-6), {"sizes", sizes, 1e-5, 1e-5, 0}, {"totals", totals, 1e-5, 1e-6, 0},
				{"log-gamma", logGammas, 3e-3, 1e-6, 0}, {"tables", tables, 1e-5, 1e-4, 0},
			}
		}
}

func meanFieldCase(b kernels.Backend, in *input) (func(), func() []result) {
	counts := in.table(b)
	batch, weights, found := in.batch(b)
	memo, sums := b.NewMemo(batch), &kernels.LocalSums{}
	options := kernels.LocalOptions{Prior: in.prior, Start: in.prior, Repeats: 6, Tolerance: 0.05, Dead: 0.01, Objective: true, Restarts: 2, Memo: memo}
	return func() {
			b.ExpElog(weights, batch, counts, in.wordPrior, in.mass(b, counts, 0.5))
			sums = b.LocalStep(batch, weights, options)
			b.Reduce(found, batch, weights)
			b.AddMemo(counts, memo, -1)
			b.Remember(memo, found, weights, 0)
			b.AddMemo(counts, memo, 1)
		}, func() []result {
			users, _ := b.UserSums(b.NewCensus([]kernels.Memo{memo}), in.prior)
			return []result{
				tableResult(b, "word weights", weights, 0, 1e-4), tableResult(b, "reduction", found, 2e-3, 2e-3), tableResult(b, "memo", counts, 2e-3, 2e-3),
				{"tokens", sums.Tokens, 2e-3, 2e-3, 0}, {"entropy", sums.Entropy, 5e-3, 2e-3, 0}, {"digamma", sums.Digamma, 1e-2, 1e-3, 0},
				{"log-gamma", sums.LogGamma, 1e-2, 1e-3, 0}, {"users", users, 1e-2, 2e-3, 0},
			}
		}
}

// collapsedCase makes a cold visit, and then a warm one at each step.
func collapsedCase(b kernels.Backend, in *input) (func(), func() []result) {
	counts, block := in.table(b), b.NewBlocks(in.corpus, in.documents, kernels.Aside{Share: 0.1, Seed: 1})[0]
	options := kernels.VisitOptions{
		Prior: in.prior, Mass: in.mass(b, counts, 0.5), WordPrior: in.wordPrior, Scale: 0.5, Cold: true, Own: []float32{0, 0}, Key: 1, Tables: true,
	}
	sums := b.Visit(block, counts, options)
	b.AddShares(counts, block, 1)
	options.Cold, options.Own, options.Repeats = false, []float32{0.5}, 2
	return func() {
			options.Key++
			sums = b.Visit(block, counts, options)
			b.ReplaceShares(counts, block)
		}, func() []result {
			return []result{
				{"shares", widen(block.Shares()), 0, 0, 0.3}, {"counts", widen(b.Download(counts)), 0.02, 1e-5, 0.02},
				{"tokens of each word", rowSums(b, counts), 0.5, 1e-2, 0}, {"change", sums.Change, 0.1, 0.05, 0.25}, {"tables", sums.Tables, 0.1, 0.05, 0.25},
				{"likelihood", []float64{sums.Likelihood}, 0, 1e-2, 0}, {"exposure", []float64{sums.Exposure}, 0, 1e-4, 0},
			}
		}
}

// searchCase judges and samples shares that the CPU has made, with no sweep, so that nothing is drawn.
func searchCase(b kernels.Backend, in *input) (func(), func() []result) {
	counts, block := in.table(b), b.NewBlocks(in.corpus, in.documents, kernels.Aside{Share: 0.2, Seed: 1})[0]
	options := kernels.VisitOptions{
		Prior: in.prior, Mass: in.mass(b, counts, 0.5), PriorMass: 0.5 * float64(in.corpus.Words), WordPrior: in.wordPrior, Scale: 0.5, Cold: true, Own: []float32{0},
	}
	sums := onHost(b).Visit(block, counts, options)
	options.Cold, options.Own, options.Sample = false, nil, true
	for k := range in.topics {
		options.Pairs = append(options.Pairs, kernels.Pair{A: k, B: (k + 1) % in.topics}, kernels.Pair{A: k, B: k})
	}
	return func() { sums = b.Visit(block, counts, options) }, func() []result {
		passages := []float64{float64(len(sums.Passages))}
		for _, p := range sums.Passages {
			passages = append(passages, float64(p.Document), float64(p.Topic), float64(len(p.Words)))
		}
		return []result{
			{"loss", sums.Loss, 1e-2, 1e-2, 0}, {"tokens set aside", []float64{sums.Aside, sums.AsideLikelihood}, 1e-4, 1e-4, 0}, {"passages", passages, 0, 0, 0},
		}
	}
}

// onHost returns b without its devices.
func onHost(b kernels.Backend) kernels.Backend {
	if device, ok := b.(*Backend); ok {
		return device.host
	}
	return b
}

func foldCase(b kernels.Backend, in *input) (func(), func() []result) {
	values := slices.Clone(in.counts)
	for i := range values {
		values[i] += 0.01
	}
	topics, proportions := b.Upload(in.corpus.Words, in.topics, values), make([]float32, in.corpus.Documents()*in.topics)
	return func() {
			b.FoldIn(proportions, in.corpus, topics, kernels.FoldOptions{Prior: in.prior, Sweeps: 4, Tolerance: 0.01})
		},
		func() []result { return []result{{"proportions", widen(proportions), 1e-4, 1e-3, 0}} }
}

func zeroOrderCase(b kernels.Backend, in *input) (func(), func() []result) {
	q := in.dirichlets(b)
	batch, weights, found := in.batch(b)
	var tokens []float64
	return func() {
			b.ExpectTopics(weights, batch, q)
			tokens = b.CollapsedLocal(found, batch, weights, kernels.SweepOptions{Alpha: 0.1, Sweeps: 4, Tolerance: 0.1})
		}, func() []result {
			return []result{tableResult(b, "word weights", weights, 0, 1e-4), tableResult(b, "counts", found, 1e-3, 1e-3), {"tokens", tokens, 1e-3, 1e-3, 0}}
		}
}

// gibbsCase gives the prior so much weight that the probabilities hardly depend on the draws.
func gibbsCase(b kernels.Backend, in *input) (func(), func() []result) {
	q := in.dirichlets(b)
	batch, weights, found := in.batch(b)
	return func() {
			b.MeanTopics(weights, batch, q)
			b.GibbsLocal(found, batch, weights, kernels.SweepOptions{Alpha: 10 * in.corpus.Tokens(), Sweeps: 2, Kept: 1}, 1)
		}, func() []result {
			return []result{tableResult(b, "mean topics", weights, 0, 1e-5), tableResult(b, "counts", found, 1e-4, 0.1), {"tokens of each word", rowSums(b, found), 0, 1e-4, 0}}
		}
}

// drawCase draws from shapes so large that a draw is near its mean, and yet differs from it.
func drawCase(b kernels.Backend, in *input) (func(), func() []result) {
	q := kernels.Dirichlets{Counts: in.table(b), Scale: 1e3, Eta: 1e4}
	for _, mass := range in.mass(b, q.Counts, q.Eta/q.Scale) {
		q.Mass = append(q.Mass, q.Scale*mass)
	}
	batch, weights, whole := in.batch(b)
	logs := b.NewTable(in.corpus.Words, in.topics)
	return func() {
			b.DrawTopics(weights, nil, batch, q, 1)
			b.DrawTopics(whole, logs, batch, q, 2)
		}, func() []result {
			var spread float64
			for i, l := range b.Download(logs) {
				shape := q.Eta + q.Scale*float64(in.counts[i])
				spread += shape * math.Pow(float64(l)-math.Log(shape), 2) / float64(len(in.counts))
			}
			return []result{
				tableResult(b, "weights", weights, 0, 0.15), tableResult(b, "weights of a whole draw", whole, 0, 0.15),
				{"variance", []float64{spread}, 10 / math.Sqrt(float64(len(in.counts))), 0, 0},
			}
		}
}

// fisherCase has the CPU make the draw, so that both backends follow the same one.
func fisherCase(b kernels.Backend, in *input) (func(), func() []result) {
	cpu := onHost(b)
	q, y, logs := in.dirichlets(b), in.table(b), b.NewTable(in.corpus.Words, in.topics)
	batch, weights, _ := in.batch(b)
	found := b.Upload(batch.Host().Words, in.topics, in.counts[:batch.Host().Words*in.topics])
	cpu.DrawTopics(weights, logs, batch, q, 1)
	step, held := kernels.Step{Batch: batch, Counts: found, Tokens: cpu.Totals(found), Rate: 0.1, Multiplier: 2}, int64(0)
	return func() {
			b.FisherSolve(y, q)
			held = b.NaturalStep(q, logs, step)
		}, func() []result {
			return []result{
				tableResult(b, "product", y, 0, 1e-3), {"step", widen(b.Download(q.Counts)), 2e-2, 2e-3, 0.01}, {"held", []float64{float64(held)}, 2, 0.01, 0},
			}
		}
}

// samplingCase ends with priors that leave the sweeps no choice: the last topic takes every token,
// and then keeps all but those that are alone in their documents.
func samplingCase(b kernels.Backend, in *input) (func(), func() []result) {
	chain := b.NewChain(b.NewTokens(in.corpus, in.documents), in.topics, in.topics, 1)
	prior, key, logQ := &kernels.Priors{Document: in.prior, Eta: 0.5}, uint64(0), 0.0
	return func() {
			key++
			logQ = b.SweepBlock(chain, 0, prior, true, simd.Key(key))
		}, func() []result {
			forced := &kernels.Priors{Document: slices.Repeat([]float64{1e-12}, in.topics), Eta: prior.Eta}
			for _, last := range []float64{1e9, 1e-12} {
				forced.Document[in.topics-1] = last
				b.SweepBlock(chain, 0, forced, false, 0)
			}
			return []result{
				{"log probability", []float64{logQ}, 12 * math.Sqrt(in.corpus.Tokens()), 0, 0}, {"sizes", widen(chain.Sizes()), float64(in.corpus.Documents()), 0, 0},
			}
		}
}
