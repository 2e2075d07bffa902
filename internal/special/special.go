// Package special has the float64 gamma functions of a positive argument. The drivers
// call them in serial code, where gonum's trigamma (by way of zeta) is too slow, and its
// digamma, good to 5e-11, too coarse for a gradient that is multiplied by millions.
package special

import "math"

// asymptotic is the argument from which the series below are good to about 1e-15.
const asymptotic = 10

// LogGamma returns log Γ(x).
func LogGamma(x float64) float64 {
	y, _ := math.Lgamma(x)
	return y
}

// Digamma returns the derivative of LogGamma.
func Digamma(x float64) float64 {
	var steps float64
	for ; x < asymptotic; x += 2 {
		steps += (2*x + 1) / (x * (x + 1))
	}
	w := 1 / (x * x)
	return math.Log(x) - 0.5/x - w*(1./12-w*(1./120-w*(1./252-w*(1./240-w*(1./132-w*691./32760))))) - steps
}

// Trigamma returns the derivative of Digamma.
func Trigamma(x float64) float64 {
	var steps float64
	for ; x < asymptotic; x++ {
		steps += 1 / (x * x)
	}
	w := 1 / (x * x)
	return (1+0.5/x+w*(1./6-w*(1./30-w*(1./42-w*(1./30-w*(5./66-w*(691./2730-w*7./6)))))))/x + steps
}
