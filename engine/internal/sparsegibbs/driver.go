// Package sparsegibbs fits large corpora and many topics with a sparse collapsed Gibbs sampler.
//
// Its first pass grows a chain in stages, from a few documents and topics to many, and merges and
// splits topics between two stages. Documents beyond the chain's limit then pass through once. Each
// pass ends with samples, whose mean is the model.
package sparsegibbs

import (
	"cmp"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/stickbreak/stickbreak/engine/internal/loop"
	"github.com/stickbreak/stickbreak/engine/internal/moves"
	"github.com/stickbreak/stickbreak/engine/internal/problem"
	kernel "github.com/stickbreak/stickbreak/internal/kernels/sparsegibbs"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/internal/special"
	"github.com/stickbreak/stickbreak/sparse"
)

// Config holds the options that Problem lacks. BatchSize is the most documents that the chain holds.
type Config struct {
	Detail float64
	// Left returns the time that the fit may still take, the same on every rank. It is nil where there is no limit.
	Left func() time.Duration
}

type driver struct {
	*problem.Problem
	Config
	state
	kernels kernel.Kernels
	chain   *kernel.Chain
	order   order
	// length is the tokens of an average document.
	length float64
	pace   pace
}

// state is what a checkpoint holds, besides the chain.
type state struct {
	Priors kernel.Priors `cbor:"priors"`
	// Learned is the alpha that the tables speak for, which may be below that of the Priors.
	Learned float64 `cbor:"learned"`
	// Stage is the last that has begun.
	Stage int `cbor:"stage"`
	// Sweeps counts those that were made, and Samples those in the chain's sum.
	Sweeps  int `cbor:"sweeps"`
	Samples int `cbor:"samples"`
	// Effort multiplies the stages' sweeps, and Reach is the documents that the last stage holds.
	Effort float64 `cbor:"effort"`
	Reach  int     `cbor:"reach"`
	// Planned is whether a time limit set them.
	Planned bool `cbor:"planned"`
	// Likelihood and Draws sum over the samples of the pass.
	Likelihood float64       `cbor:"likelihood"`
	Draws      float64       `cbor:"draws"`
	Tallies    moves.Tallies `cbor:"moves"`
	// Bound is whether MaxTopics held the search back.
	Bound bool `cbor:"bound"`
	// Shrinking is whether the last verdict removed many topics, and Settled whether a hurried search has had one that did not.
	Shrinking bool `cbor:"shrinking"`
	Settled   bool `cbor:"settled"`
}

// New returns the driver.
func New(p *problem.Problem, c Config) loop.Driver {
	d := &driver{Problem: p, Config: c, kernels: p.Backend.Sparse, length: min(p.Tokens/float64(p.Corpus.Documents()), kernel.MostLength)}
	d.order, d.Effort, d.Reach = newOrder(p), d.usualEffort(), d.held()
	topics, eta := d.topicsAt(0), firstEta
	d.Learned = d.leastAlpha()
	if p.Init != nil {
		eta = cmp.Or(p.Init.Info.Eta, eta)
	}
	eta = cmp.Or(p.Eta, eta)
	d.Priors = kernel.Priors{
		Topic: slices.Repeat([]float64{cmp.Or(p.Alpha, d.Learned) / float64(topics)}, topics),
		Word:  p.EvenPrior(eta), Mass: eta * float64(p.Corpus.Words),
	}
	d.chain = &kernel.Chain{Corpus: p.Corpus, Topics: topics}
	return d
}

// stageSteps is the steps of a stage: one that moves and grows, and those among which its sweeps are divided.
// While verdicts remove many topics, middleStep has one more.
const stageSteps, middleStep = 5, 3

func (d *driver) stagesOf(pass int) int {
	if pass > 1 {
		return 0
	}
	return stages
}

func (d *driver) BeginPass(pass int) int {
	d.Likelihood, d.Draws, d.Tallies = 0, 0, nil
	if pass == d.Passes/2+1 {
		d.forgetSamples()
	}
	return d.stagesOf(pass)*stageSteps + d.windows() + samplesEach
}

// CanPause implements loop.Pauser: every step ends with the counts of the chain's labels.
func (*driver) CanPause(int) bool { return true }

func (d *driver) Step(pass, step int) {
	stage, part, window := step/stageSteps, step%stageSteps, step-d.stagesOf(pass)*stageSteps
	if window < 0 {
		d.Stage = stage
		d.plan(step)
	}
	switch {
	case window < 0 && part == 0:
		if stage > 0 {
			d.search(stage)
		}
		d.grow(d.documentsAt(stage, d.Reach))
	case window < 0:
		if d.judgesAgain(part) {
			d.apply(d.judge(false))
			d.count()
		}
		sweeps := d.sweepsAt(stage, len(d.chain.Documents), d.Effort)
		for range sweepsBefore(part+1, sweeps) - sweepsBefore(part, sweeps) {
			d.sweep()
		}
	case window < d.windows():
		d.stream(pass, window)
	case pass > 1 && len(d.chain.Documents) < d.held() && d.affords(d.doubled()): // the stages were cut short by the time
		d.grow(d.doubled())
		d.forgetSamples()
		fallthrough
	default:
		sums := d.sweep()
		d.kernels.AddSample(d.chain)
		d.Samples, d.Likelihood, d.Draws = d.Samples+1, d.Likelihood+sums.Likelihood, d.Draws+sums.Tokens
	}
}

func (d *driver) EndPass(int) loop.Report {
	// Where most documents only pass through, their number does what samples would.
	enough := d.Samples >= d.samples() || d.Corpus.Documents() > 2*d.held()
	return loop.Report{
		Topics: d.chain.Topics, Objective: d.Likelihood / max(d.Draws, 1) * d.Tokens, Moves: d.Tallies,
		Converged: enough && len(d.chain.Documents) == d.held(),
	}
}

func (d *driver) forgetSamples() { d.kernels.Tables(d.chain).Sum, d.Samples = nil, 0 }

func (d *driver) draw(onlyNew bool) kernel.Sums {
	d.Sweeps++
	sums := d.kernels.Sweep(d.chain, &d.Priors, onlyNew, simd.Key(d.Seed, d.Sweeps))
	d.pace.fresh += d.sweepWork(d.Stage, sums.Tokens)
	return sums
}

func (d *driver) count() kernel.Totals { return d.kernels.Count(d.chain, &d.Priors) }

// sweep draws every token's topic, counts them, and learns the priors.
func (d *driver) sweep() kernel.Sums {
	sums := d.draw(false)
	if totals := d.count(); float64(d.Sweeps) > holdSweeps*min(2*d.Effort, 1) && sums.Tokens > 0 {
		d.learnTopicPrior(sums)
		d.learnWordPrior(totals)
	}
	return sums
}

// foldIn adds documents, and draws their topics under the present counts. The first draws may be loose.
func (d *driver) foldIn(lo, hi, sweeps int, loose bool) {
	d.kernels.Add(d.chain, d.order.documents(lo, hi))
	d.pace.fresh += addWork * float64(hi-lo) * d.length
	prior := d.Priors.Topic
	if loose {
		d.Priors.Topic = floats.ScaleTo(make([]float64, len(prior)), max(d.forLength(looseAlpha)/floats.Sum(prior), 1), prior)
	}
	for range sweeps {
		d.draw(true)
		d.Priors.Topic = prior
	}
}

// grow brings the chain to so many documents. The first are drawn under Init, if there is one.
func (d *driver) grow(documents int) {
	had := len(d.chain.Documents)
	if had == 0 {
		if d.Init != nil {
			d.kernels.Tables(d.chain).Fixed = d.initTable()
		}
		d.count()
	}
	if documents > had {
		d.foldIn(had, documents, foldIns, d.rearranges())
	}
	if had == 0 {
		d.kernels.Tables(d.chain).Fixed = nil
	}
	d.count()
}

// initTable returns the counts to start from, without those that are too small to matter.
func (d *driver) initTable() *sparse.CSR {
	counts, words, table := d.InitCounts(), d.Corpus.Words, sparse.New(d.Topics)
	for w := range words {
		for k := range d.Topics {
			if count := counts[k*words+w]; count > 2*d.Priors.Word[w] {
				table.Index, table.Counts = append(table.Index, uint32(k)), append(table.Counts, count)
			}
		}
		table.Offsets = append(table.Offsets, int64(len(table.Index)))
	}
	return table
}

// stream adds one window of the documents beyond the chain to its fixed counts. After the first
// pass those are a running average, which forgets as much as the window brings.
func (d *driver) stream(pass, window int) {
	rest, windows, keep := d.Corpus.Documents()-d.held(), d.windows(), float32(1)
	if pass > 1 {
		keep -= 1 / float32(windows)
	}
	d.foldIn(d.held()+rest*window/windows, d.held()+rest*(window+1)/windows, windowFoldIns, true)
	d.kernels.Retire(d.chain, keep)
	d.learnWordPrior(d.count())
}

func (d *driver) leastAlpha() float64 { return d.forLength(leastAlphaAt(d.Stage)) }

func leastAlphaAt(stage int) float64 {
	return firstAlpha * math.Pow(lastAlpha/firstAlpha, float64(stage)/(stages-1))
}

// forLength lowers an alpha for short documents, and raises it for long ones.
func (d *driver) forLength(alpha float64) float64 {
	return alpha * min(max(d.length, 1)/mixingLength, max(d.length/longLength, 1), mostMixing)
}

// learnTopicPrior sets the corpus's weights to their posterior mean, and takes a fixed-point step for alpha.
func (d *driver) learnTopicPrior(sums kernel.Sums) {
	tables := floats.Sum(sums.Tables)
	d.Learned = (tables + 1) / (sums.Exposure + 1)
	alpha := cmp.Or(d.Alpha, max(d.Learned, d.leastAlpha()))
	for k, t := range sums.Tables {
		d.Priors.Topic[k] = alpha * (t + 1) / (tables + float64(len(sums.Tables)))
	}
}

// learnWordPrior takes a fixed-point step for a topic's prior, and divides it among the words by their tables.
func (d *driver) learnWordPrior(totals kernel.Totals) {
	if d.Eta != 0 {
		return
	}
	p, tables, exposure := &d.Priors, floats.Sum(totals.Tables), 0.0
	for _, size := range totals.Sizes {
		exposure += special.Digamma(p.Mass+size) - special.Digamma(p.Mass)
	}
	if !(exposure > 0) {
		return
	}
	p.Mass = min(tables/exposure, mostMass*floats.Sum(totals.Sizes)/float64(len(totals.Sizes)))
	perTable, perWord := p.Mass*(1-evenShare)/tables, p.Mass*evenShare/float64(len(p.Word))
	for w, t := range totals.Tables {
		p.Word[w] = float32(perTable*t + perWord)
	}
}
