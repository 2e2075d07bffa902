package special

import "math"

// Count is a sum of independent Bernoulli variables, known by its moments. Expectations over
// it treat 0 exactly, and the rest to second order (Teh, Kurihara and Welling, 2007).
type Count struct {
	Mean, Variance float64
	// Presence is minus the logarithm of the probability of 0.
	Presence float64
}

// Positive returns the probability that n exceeds 0, and its mean and variance given that it
// does. Equation 14 of the paper lacks the square on the mean.
func (n Count) Positive() (p, mean, variance float64) {
	if p = -math.Expm1(-n.Presence); p < 1e-12 {
		return 0, 1, 0
	}
	mean = max(n.Mean/p, 1)
	return p, mean, max(n.Variance/p-(1-p)*mean*mean, 0)
}

// Tables is the expected number of tables that n customers open at concentration a, which is
// the expectation of a*(Digamma(a+n) - Digamma(a)).
func (n Count) Tables(a float64) float64 {
	p, mean, variance := n.Positive()
	return p * min(max(1+a*(Digamma(a+mean)-Digamma(a+1)+variance*tetragamma(a+mean)/2), 1), mean)
}

// LogRising is the expectation of LogGamma(a+n) - LogGamma(a).
func (n Count) LogRising(a float64) float64 {
	p, mean, variance := n.Positive()
	return p * (LogGamma(a+mean) - LogGamma(a) + variance*Trigamma(a+mean)/2)
}

// tetragamma returns the derivative of Trigamma.
func tetragamma(x float64) float64 {
	var steps float64
	for ; x < asymptotic; x++ {
		steps += 2 / (x * x * x)
	}
	w := 1 / (x * x)
	return -w*(1+1/x+w*(1./2-w*(1./6-w*(1./6-w*(3./10-w*5./6))))) - steps
}
