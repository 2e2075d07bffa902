package kernels

import "github.com/stickbreak/stickbreak/internal/simd"

// Stochastic has the work of structured stochastic inference.
type Stochastic interface{}

type stochasticState struct{}

var referenceStochastic = simd.Stochastic{Variates: referenceVariates}
