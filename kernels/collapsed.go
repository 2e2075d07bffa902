package kernels

import "github.com/stickbreak/stickbreak/internal/simd"

// Collapsed has the zero-order collapsed updates.
type Collapsed interface{}

type collapsedState struct{}

var referenceCollapsed = simd.Collapsed{}
