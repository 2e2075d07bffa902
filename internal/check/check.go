// Package check holds what the tests of all packages share.
package check

import (
	"math"
	"os"
	"path/filepath"
	"testing"
)

// Near reports whether got is within abs + rel*|want| of want. NaN is near nothing.
func Near(got, want, abs, rel float64) bool {
	return math.Abs(got-want) <= abs+rel*math.Abs(want)
}

// Close fails the test unless got is Near want.
func Close(t testing.TB, name string, got, want, abs, rel float64) {
	t.Helper()
	if !Near(got, want, abs, rel) {
		t.Errorf("%s = %.10g, want %.10g within %g + %g relative", name, got, want, abs, rel)
	}
}

// AllClose stops the test at the first element of got that is not Near that of want.
func AllClose[G, W float32 | float64](t testing.TB, name string, got []G, want []W, abs, rel float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s has %d values, want %d", name, len(got), len(want))
	}
	for i := range want {
		if !Near(float64(got[i]), float64(want[i]), abs, rel) {
			t.Fatalf("%s[%d] = %.10g, want %.10g within %g + %g relative", name, i, got[i], want[i], abs, rel)
		}
	}
}

// Data returns the path of a real corpus under $STICKBREAK_DATA, and skips the test
// where that variable is not set.
func Data(t testing.TB, name string) string {
	t.Helper()
	root := os.Getenv("STICKBREAK_DATA")
	if root == "" {
		t.Skip("STICKBREAK_DATA is not set")
	}
	return filepath.Join(root, filepath.FromSlash(name))
}
