package kernels

import "github.com/stickbreak/stickbreak/internal/simd"

// SecondOrder has the second-order collapsed updates.
type SecondOrder interface{}

type secondOrderState struct{}

var referenceSecondOrder = simd.SecondOrder{}
