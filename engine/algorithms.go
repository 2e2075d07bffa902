package engine

import (
	"maps"
	"slices"

	"github.com/stickbreak/stickbreak/engine/internal/loop"
	"github.com/stickbreak/stickbreak/engine/internal/problem"
	"github.com/stickbreak/stickbreak/sparse"
)

// algorithm is how Fit sets up one driver.
type algorithm struct {
	// takes names its options besides commonOptions.
	takes []string
	// wholeCounts is whether it refuses fractional counts.
	wholeCounts bool
	// resolve checks its own options and fills in its defaults. The result is recorded in the
	// model, and must give the same fit when given again. Topics is already set where there is an Init.
	resolve func(o *Options, corpus *sparse.CSR) error
	// memory estimates the most bytes that it needs besides the corpus.
	memory func(o *Options, corpus *sparse.CSR) float64
	start  func(o *Options, p *problem.Problem) (loop.Driver, error)
}

// algorithms is filled by the file of each family.
var algorithms = map[string]algorithm{}

var commonOptions = []string{"algorithm", "topics", "passes", "seed", "alpha", "eta", "simd", "device", "device-split"}

// Algorithms returns the names that Options.Algorithm takes.
func Algorithms() []string {
	return append([]string{"auto"}, slices.Sorted(maps.Keys(algorithms))...)
}

// algorithmName resolves "auto".
func (o Options) algorithmName() string {
	if o.Algorithm == "" || o.Algorithm == "auto" {
		return "cvhdp0"
	}
	return o.Algorithm
}
