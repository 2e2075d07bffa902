package cvhdp0

import (
	"fmt"
	"os"
	"strconv"
)

func knob(name string, x float64) float64 {
	if s := os.Getenv(name); s != "" {
		x, _ = strconv.ParseFloat(s, 64)
	}
	return x
}

func debugf(f string, a ...any) {
	if os.Getenv("dbg") != "" {
		fmt.Fprintf(os.Stderr, f+"\n", a...)
	}
}
