package main

import (
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
)

func TestVersionIsOneLine(t *testing.T) {
	want := regexp.MustCompile(`^stickbreak \S+ .*go1.* ` + runtime.GOOS + "/" + runtime.GOARCH + "\n$")
	if got := succeed(t, "--version").stdout; !want.MatchString(got) {
		t.Errorf("printed %q, want %v", got, want)
	}
}

func TestShellsCompleteNames(t *testing.T) {
	for _, c := range [][3]string{{"fit", "--algorithm", "auto"}, {"fit", "--simd", "none"}, {"infer", "--simd", "none"}} {
		if got := succeed(t, "__complete", c[0], c[1], "").stdout; !slices.Contains(strings.Fields(got), c[2]) {
			t.Errorf("%s %s offers %q, want %s among them", c[0], c[1], got, c[2])
		}
	}
}
