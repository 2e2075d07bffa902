package special

import "math"

// The functions here take the logarithm l of a Gamma(a, 1) variate, because the variate
// itself underflows at small shapes. They take up to about 9 sqrt(a) steps.

// gammaTail is the tail of the distribution that can be had without cancellation.
type gammaTail struct {
	upper bool
	// log is the logarithm of the tail's mass, and ratio is that mass over the density of l.
	log, ratio float64
	// slope is the derivative of l in a, with the mass held fixed.
	slope float64
}

func tailOfGamma(a, l float64) gammaTail {
	x := math.Exp(l)
	logDensity := a*l - x - LogGamma(a)
	if x < a+1 {
		term, sum, harmonic, weighted := 1., 1., 0., 0.
		for j := 1.; term >= 1e-17*sum; j++ {
			term *= x / (a + j)
			harmonic += 1 / (a + j)
			sum += term
			weighted += term * harmonic
		}
		return gammaTail{false, logDensity + math.Log(sum/a), sum / a, (weighted - sum*(l-Digamma(a+1))) / a}
	}
	// Lentz's method for the continued fraction, with each value's derivative in a beside it.
	b := x + 1 - a
	e, de, f, df := 1/b, 1/(b*b), 1e300, 0.
	fraction, dLog := e, e
	for j := 1.; ; j++ {
		numerator := j * (a - j)
		b += 2
		next := 1 / (b + numerator*e)
		e, de = next, (1-j*e-numerator*de)*next*next
		f, df = b+numerator/f, -1+j/f-numerator*df/f/f
		step := de/e + df/f
		fraction *= e * f
		dLog += step
		// At a whole shape the fraction ends before its derivative does.
		if unsettled := math.Abs(e*f-1) > 1e-15 || math.Abs(step) > 1e-15; !unsettled {
			return gammaTail{true, logDensity + math.Log(fraction), fraction, fraction * (l - Digamma(a) + dLog)}
		}
	}
}

// GammaCDF returns the probability that the logarithm of a Gamma(a, 1) variate is below l.
func GammaCDF(a, l float64) float64 {
	tail := tailOfGamma(a, l)
	if tail.upper {
		return -math.Expm1(tail.log)
	}
	return math.Exp(tail.log)
}

// GammaSlope returns the derivative of LogGammaQuantile in a, at the quantile l.
func GammaSlope(a, l float64) float64 { return tailOfGamma(a, l).slope }

// LogGammaQuantile returns the l at which GammaCDF is u, by Newton's method on the logarithm of a tail.
func LogGammaQuantile(a, u float64) float64 {
	l := (math.Log(u) + LogGamma(a+1)) / a
	if root := 1 - 1/(9*a) + math.Sqrt2*math.Erfinv(2*u-1)/(3*math.Sqrt(a)); root > 0 {
		l = max(l, math.Log(a)+3*math.Log(root))
	}
	for range 100 {
		tail := tailOfGamma(a, l)
		step := (math.Log(u) - tail.log) * tail.ratio
		if tail.upper {
			step = (tail.log - math.Log1p(-u)) * tail.ratio
		}
		if l += step; math.Abs(step) < 1e-11*max(1, math.Abs(l)) {
			break
		}
	}
	return l
}
