package special

import (
	"fmt"
	"testing"

	"github.com/stickbreak/stickbreak/internal/check"
)

func TestAgainstMpmath(t *testing.T) {
	for _, c := range []struct{ x, logGamma, digamma, trigamma float64 }{
		{1e-30, 69.07755278982137, -9.9999999999999992e+29, 9.9999999999999983e+59},
		{1e-6, 13.815509980749432, -1000000.57721402, 1000000000001.645},
		{0.01, 4.5994798780420217, -100.56088545786867, 10001.621213528313},
		{0.5, 0.57236494292470009, -1.9635100260214235, 4.9348022005446793},
		{1, 0.0, -0.57721566490153286, 1.6449340668482264},
		{1.4616321449683623, -0.12148629053584961, -9.2412655217294275e-17, 0.96767224544762125},
		{2.5, 0.28468287047291916, 0.70315664064524319, 0.49035775610023486},
		{9.999, 12.799575780077414, 2.2516474172057353, 0.10517738667672886},
		{10, 12.80182748008147, 2.2517525890667211, 0.10516633568168575},
		{123.456, 469.60554712992948, 4.8118293238289854, 0.0081329458342781978},
		{1e9, 19723265827.503717, 20.723265836446411, 1.0000000005e-9},
	} {
		check.Close(t, fmt.Sprint("LogGamma of ", c.x), LogGamma(c.x), c.logGamma, 2e-15, 2e-15)
		check.Close(t, fmt.Sprint("Digamma of ", c.x), Digamma(c.x), c.digamma, 2e-15, 2e-15)
		check.Close(t, fmt.Sprint("Trigamma of ", c.x), Trigamma(c.x), c.trigamma, 0, 2e-15)
	}
}

func TestRecurrences(t *testing.T) {
	for x := 0.05; x < 30; x += 0.37 {
		check.Close(t, fmt.Sprint("Digamma's step at ", x), Digamma(x+1)-Digamma(x), 1/x, 4e-15, 4e-15)
		check.Close(t, fmt.Sprint("Trigamma's step at ", x), Trigamma(x)-Trigamma(x+1), 1/(x*x), 4e-15, 4e-15)
	}
}
