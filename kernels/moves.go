package kernels

import "github.com/stickbreak/stickbreak/internal/simd"

// Moves has the terms that decide changes to the number of variational topics.
type Moves interface{}

type movesState struct{}

var referenceMoves = simd.Moves{}
