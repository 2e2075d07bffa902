// Package backendtest is the one list of cases that checks and times every backend. It serves the
// tests and the benchmarks, doctor, and the self-test and trial of a device.
package backendtest

import (
	"math"
	"slices"

	"github.com/stickbreak/stickbreak/kernels"
)

// Case is some work on any backend.
type Case struct {
	Name string
	// Prepare returns the step of a fit, and a function that gives the results of the last step.
	Prepare func(b *kernels.Backend, in *Input) (step func(), results func() []Result)
}

// The names of the cases that stand for a family of algorithms.
const (
	MeanField  = "mean field"
	Collapsed  = "collapsed"
	Streaming  = "streaming"
	Inference  = "inference"
	Sampling   = "sampling"
	Sparse     = "sparse sampling"
	Stochastic = "zero order"
)

// Cases lists them all.
var Cases = []Case{
	{"tables", matricesCase}, {MeanField, meanFieldCase}, {Collapsed, collapsedCase}, {Streaming, streamingCase}, {"search", searchCase}, {Inference, foldCase},
	{Stochastic, zeroOrderCase}, {"Gibbs", gibbsCase}, {"draws", drawCase}, {"Fisher", fisherCase}, {Sampling, samplingCase}, {Sparse, sparseCase},
}

// Named returns the case of that name.
func Named(name string) Case {
	return Cases[slices.IndexFunc(Cases, func(c Case) bool { return c.Name == name })]
}

// Result is right where every value lies within abs + rel*|the reference's|.
type Result struct {
	name     string
	values   []float64
	abs, rel float64
	// tries is set where one rounding can change a draw, and all that follow it. The values then come
	// in runs of so many independent tries at the same work, and each run needs one that is right.
	tries int
}

// Check compares one result with the reference's. Difference is in units of the tolerance.
type Check struct {
	Name       string
	Difference float64
	Passed     bool
}

// Hopeless is the largest difference. It also stands for NaN, and for a wrong length.
const Hopeless = 1e9

// Run takes one step of the case.
func (c Case) Run(b *kernels.Backend, in *Input) []Result {
	step, results := c.Prepare(b, in)
	step()
	return results()
}

// Check takes one step on both backends.
func (c Case) Check(b, reference *kernels.Backend, in *Input) []Check {
	same := *in
	same.compared = true
	return c.compare(c.Run(b, &same), c.Run(reference, &same))
}

func (c Case) compare(got, want []Result) (checks []Check) {
	for i := range want {
		off := difference(got[i].values, want[i])
		checks = append(checks, Check{c.Name + ": " + want[i].name, off, off <= 1})
	}
	return checks
}

func difference(got []float64, want Result) (worst float64) {
	if len(got) != len(want.values) || len(got) == 0 {
		return Hopeless
	}
	differences := make([]float64, len(got))
	for i, x := range want.values {
		gap := math.Abs(got[i] - x)
		if math.IsNaN(gap) || math.IsInf(gap, 0) {
			return Hopeless
		}
		differences[i] = min(gap/max(want.abs+want.rel*math.Abs(x), 1e-300), Hopeless)
	}
	for tries := range slices.Chunk(differences, max(want.tries, 1)) {
		worst = max(worst, slices.Min(tries))
	}
	return worst
}

// Widen returns x in float64.
func Widen[T float32 | uint16 | int64](x []T) []float64 {
	wide := make([]float64, len(x))
	for i, value := range x {
		wide[i] = float64(value)
	}
	return wide
}
