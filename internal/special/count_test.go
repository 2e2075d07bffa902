package special

import (
	"math"
	"testing"

	"github.com/stickbreak/stickbreak/internal/check"
)

func TestCountOfFourTokens(t *testing.T) {
	var n Count
	for _, g := range []float64{0.9, 0.5, 0.2, 0.1} {
		n = Count{n.Mean + g, n.Variance + g*(1-g), n.Presence - math.Log1p(-g)}
	}
	p, mean, variance := n.Positive()
	check.AllClose(t, "moments", []float64{p, mean, variance}, []float64{0.964, 1.7634855, 0.5000775}, 1e-6, 0)
	check.AllClose(t, "tables", []float64{n.Tables(0.5), n.Tables(0.01), n.Tables(2) / 2}, []float64{1.1899042, 0.9706539, 0.7142361}, 1e-6, 0)
	check.AllClose(t, "log rising", []float64{n.LogRising(0.5), n.LogRising(0.01)}, []float64{-0.2905347, -4.3284079}, 1e-6, 0)
	check.AllClose(t, "an empty count", []float64{Count{}.Tables(1e-9), Count{}.LogRising(1e-9)}, []float64{0, 0}, 0, 0)
	check.AllClose(t, "tetragamma", []float64{tetragamma(0.01), tetragamma(2.5)}, []float64{-2000002.3403987, -0.2362041}, 1e-6, 0)
}
