//go:build !unix

package check

import (
	"slices"
	"testing"
)

// Guarded returns a copy of values. Only on Unix does it end at a protected page.
func Guarded[T any](_ testing.TB, values []T) []T { return slices.Clone(values) }
