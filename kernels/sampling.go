package kernels

import "github.com/stickbreak/stickbreak/internal/simd"

// Sampling has the work of the samplers.
type Sampling interface{}

type samplingState struct{}

var referenceSampling = simd.Sampling{}
