package selftest

import (
	"math"
	"testing"
)

func TestCompareFailsOnWrongValues(t *testing.T) {
	want := result{values: []float64{-100, 1}, limit: 1e-4}
	if c := compare([]float64{-100, 1.005}, want); !c.Passed || c.Difference == 0 {
		t.Errorf("rounding gave %+v", c)
	}
	for _, got := range [][]float64{{-100, 1.02}, {-100}, {-100, math.NaN()}, {math.Inf(-1), 1}} {
		if c := compare(got, want); c.Passed || math.IsNaN(c.Difference) {
			t.Errorf("%v gave %+v", got, c)
		}
	}
	if compare([]float64{0}, result{values: []float64{0}, limit: 1e-4}).Passed {
		t.Error("work that gave nothing passed")
	}
}
