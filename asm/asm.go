// Package asm holds the vector routines that the generator in asm/gen writes. It serves
// package kernels, and cannot be used from outside this module.
package asm

import "github.com/stickbreak/stickbreak/internal/simd"

//go:generate go run -C gen .

// installers lists, for each instruction set in this build, the functions that put its
// routines in a table.
var installers = map[string][]func(*simd.Table){}

// Install overwrites the entries of t that the named instruction set speeds up, and
// reports whether this build has any. The caller checks that the processor has the set.
func Install(t *simd.Table, set string) bool {
	for _, install := range installers[set] {
		install(t)
	}
	return len(installers[set]) > 0
}
