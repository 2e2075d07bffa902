package main

import "slices"

// A gamma variate x = exp(l) of shape a has three regions, each with its own formula for the
// slope. A vector pays only for the regions that its lanes lie in.
const (
	// The expansion in 1/a serves from this shape on, where l is this near to log a.
	expansionShape = 4
	expansionWidth = 1.25
	// The continued fraction serves where x exceeds a by this much, and has so many terms.
	fractionMargin = 2
	fractionTerms  = 10
)

func gammaSlope(v *isa) {
	dst, shape, logDraw := v.base("dst"), v.base("shape"), v.base("logDraw")
	v.vectors(v.length("shape"), func(i gp) {
		a, l := v.load(at(shape, i)), v.load(at(logDraw, i))
		x := v.expInRange(v.max(l, v.c(-20)))
		// Lanes that the other regions serve get an x of 0, which ends the series at once.
		served, slope := v.zero(), v.zero()
		serve := func(region mask, formula func() vec) {
			v.ifAny(region, func() {
				v.store(slope, v.choose(region, formula(), slope))
				v.store(served, v.choose(region, v.c(1), served))
				v.store(x, v.choose(region, v.c(0), x))
			})
		}
		large := v.less(v.c(expansionShape), a)
		v.ifAny(large, func() {
			y := v.choose(large, v.sub(l, v.log(a)), v.c(2*expansionWidth))
			serve(v.less(v.abs(y), v.c(expansionWidth)), func() vec { return v.slopeByExpansion(a, y) })
		})
		beyond := v.add(a, v.c(fractionMargin))
		serve(v.less(beyond, x), func() vec { return v.slopeByFraction(a, l, v.max(x, beyond)) })
		series := v.slopeBySeries(a, l, x)
		v.store(at(dst, i), v.choose(v.less(v.c(0), served), slope, series))
	})
}

// lowerSeries is the series of the lower tail, with its derivative in a.
type lowerSeries struct{ x, step, term, sum, harmonic, weighted vec }

func (v *isa) startSeries(a, x vec) lowerSeries {
	return lowerSeries{x, v.load(a), v.load(v.c(1)), v.load(v.c(1)), v.zero(), v.zero()}
}

// addFourTerms returns the lanes that need more. Its floors keep every term from being subnormal.
func (v *isa) addFourTerms(s lowerSeries) (unsettled mask) {
	for range 4 {
		v.addTo(s.step, v.c(1))
		inverse := v.div(v.c(1), s.step)
		v.addTo(s.harmonic, inverse)
		v.VMULPS(v.max(v.mul(s.x, inverse), v.c(1e-7)), s.term, s.term)
		v.addTo(s.sum, s.term)
		v.fmaTo(s.weighted, s.term, s.harmonic)
	}
	v.maxTo(s.term, v.c(1e-9))
	return v.less(v.c(1e-6), s.term)
}

// slopeBySeries adds terms until all lanes settle.
func (v *isa) slopeBySeries(a, l, x vec) vec {
	s, again := v.startSeries(a, x), v.label()
	v.place(again)
	bits := v.laneBits(v.addFourTerms(s))
	v.TESTQ(bits, bits)
	v.JNZ(again)
	return v.div(v.fma(s.sum, v.sub(v.digamma(v.add(a, v.c(1))), l), s.weighted), a)
}

// quickSlope has no branch, and two short loops, so that many vectors are in flight at once.
func quickSlope(v *isa) {
	dst, shape, logDraw, hard := v.base("dst"), v.base("shape"), v.base("logDraw"), v.base("hard")
	v.vectors(v.length("shape"), func(i gp) {
		v.store(at(dst, i), v.sub(v.digamma(v.add(at(shape, i), v.c(1))), at(logDraw, i)))
	})
	v.vectors(v.length("shape"), func(i gp) {
		a := v.load(at(shape, i))
		s := v.startSeries(a, v.expInRange(v.max(at(logDraw, i), v.c(-20))))
		v.addFourTerms(s)
		v.appendBits(hard, v.addFourTerms(s))
		v.store(at(dst, i), v.div(v.fma(s.sum, at(dst, i), s.weighted), a))
	})
}

// slopeByFraction evaluates the upper tail's continued fraction, and its derivative, from the last term back.
func (v *isa) slopeByFraction(a, l, x vec) vec {
	first := v.add(v.sub(x, a), v.c(1))
	value, derivative := v.add(first, v.c(2*fractionTerms)), v.load(v.c(-1))
	for j := float32(fractionTerms); j > 0; j-- {
		inverse := v.div(v.c(1), value)
		ratio := v.mul(v.polynomial(a, j, -j*j), inverse)
		derivative = v.fma(v.sub(v.c(j), v.mul(ratio, derivative)), inverse, v.c(-1))
		value = v.add(v.add(first, v.c(2*j-2)), ratio)
	}
	return v.div(v.sub(v.sub(l, v.digamma(a)), v.div(derivative, value)), value)
}

// slopeByExpansion sums G_n(y) / a^(n+1), for y = l - log a.
func (v *isa) slopeByExpansion(a, y vec) vec {
	inverse, sum := v.div(v.c(1), a), v.zero()
	for _, coefficients := range slices.Backward(slopeExpansion(10, 8, 6, 4, 3)) {
		sum = v.mul(v.add(sum, v.polynomial(y, coefficients...)), inverse)
	}
	return sum
}

// slopeExpansion returns the Taylor polynomials of the G_n, to the given degrees. The slope g
// obeys g' + (a-x)g = digamma(a) - l. Equating powers of 1/a gives G_0 = y/(e^y-1) and
// G_n+1 = (G_n' + c)/(e^y-1), where the constant c is the one that leaves no pole.
func slopeExpansion(degrees ...int) (polynomials [][]float32) {
	numerator := make([]float64, degrees[0]+2*len(degrees))
	numerator[1] = 1
	for _, degree := range degrees {
		g := slices.Clone(numerator[1:]) // divided by y, and then by (e^y-1)/y
		for i := range g {
			for j, factorial := 1, 1.; j <= i; j++ {
				factorial *= float64(j + 1)
				g[i] -= g[i-j] / factorial
			}
		}
		polynomial := make([]float32, degree+1)
		for i := range polynomial {
			polynomial[degree-i] = float32(g[i])
		}
		polynomials, numerator = append(polynomials, polynomial), g[1:]
		for i := range numerator {
			numerator[i] *= float64(i + 1)
		}
	}
	return polynomials
}
