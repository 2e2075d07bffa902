package kernels

import "github.com/stickbreak/stickbreak/internal/simd"

// Multilevel has the work of multilevel clustering.
type Multilevel interface{}

type multilevelState struct{}

var referenceMultilevel = simd.Multilevel{}
