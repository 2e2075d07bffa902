package hdp

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

// The limits of learned concentrations. A single topic says nothing of alpha, and would
// let it sink to where no second topic could be born.
const (
	leastAlpha        = 0.1
	leastGamma        = 0.1
	mostConcentration = 1e4
)

// documentTerms is the part of the objective that joins documents to their prior a. It
// returns its value and fills its gradient.
type documentTerms func(a, gradient []float64) float64

// linearTerms holds each document's posterior fixed, as the paper does. t sums E[log pi].
func linearTerms(t []float64) documentTerms {
	return func(a, gradient []float64) float64 {
		copy(gradient, t)
		return floats.Dot(a, t)
	}
}

// globalStep is the search for the sticks that maximise their value plus terms.
type globalStep struct {
	documents float64
	terms     documentTerms
	// evidence is about how many observations pin down each weight. It scales the variables.
	evidence   []float64
	learnAlpha bool
	// The search ends once an iteration gains less than tolerance.
	tolerance float64
}

// objective returns the value at s, and fills its gradient by logit rho, log omega and log alpha.
func (g globalStep) objective(s *sticks, gradient []float64) float64 {
	topics, a := len(s.Rho), s.prior()
	byRho, byOmega, byPrior := gradient[:topics], gradient[topics:2*topics], make([]float64, topics+1)
	value := s.value(g.documents, byRho, byOmega) + g.terms(a, byPrior)
	later := a[topics] * byPrior[topics]
	for i := topics - 1; i >= 0; i-- {
		rho, own := s.Rho[i], a[s.Order[i]]*byPrior[s.Order[i]]
		byRho[i] = rho*(1-rho)*byRho[i] + (1-rho)*own - rho*later
		byOmega[i] *= s.Omega[i]
		later += own
	}
	gradient[2*topics] = later + float64(topics)*g.documents
	return value
}

// scales returns about the standard deviation of each variable, which leaves L-BFGS little to learn.
func (g globalStep) scales(s *sticks) []float64 {
	topics := len(s.Rho)
	scales, later := make([]float64, 2*topics+1), g.evidence[topics]+s.Gamma
	for i := topics - 1; i >= 0; i-- {
		own := g.evidence[s.Order[i]] + 1
		scales[i], scales[topics+i] = math.Sqrt(1/own+1/later), math.Sqrt2
		later += own
	}
	if g.learnAlpha {
		scales[2*topics] = 1 / math.Sqrt(later)
	}
	return scales
}

// run returns the best sticks that L-BFGS finds from start. They are never worse than start.
func (g globalStep) run(start *sticks) *sticks {
	topics, scales := len(start.Rho), g.scales(start)
	best, least := start, math.Inf(1)
	at := &optimize.Location{X: make([]float64, len(scales)), Gradient: make([]float64, len(scales))}
	evaluate := func() {
		s := start.clone()
		for i, rho := range start.Rho {
			s.Rho[i] = logistic(math.Log(rho/(1-rho)) + scales[i]*at.X[i])
			s.Omega[i] *= math.Exp(min(max(scales[topics+i]*at.X[topics+i], -mostLogit), mostLogit))
		}
		if g.learnAlpha {
			s.Alpha = min(max(s.Alpha*math.Exp(scales[2*topics]*at.X[2*topics]), leastAlpha), mostConcentration)
		}
		at.F = -g.objective(s, at.Gradient)
		if slope := &at.Gradient[2*topics]; (s.Alpha == leastAlpha && *slope < 0) || (s.Alpha == mostConcentration && *slope > 0) {
			*slope = 0
		}
		floats.Scale(-1, floats.MulTo(at.Gradient, at.Gradient, scales))
		if at.F < least {
			best, least = s, at.F
		}
	}
	evaluate()
	// Driven by hand, the method needs no goroutine. An error is a line search that has
	// failed, which is normal near the optimum.
	method := optimize.LinesearchMethod{NextDirectioner: &optimize.LBFGS{Store: 8}, Linesearcher: &optimize.Bisection{}}
	last := at.F
	operation, err := method.Init(at)
	for evaluations := 0; err == nil && evaluations < 200; operation, err = method.Iterate(at) {
		if operation != optimize.MajorIteration {
			evaluate()
			evaluations++
		} else if gain := last - at.F; gain > g.tolerance {
			last = at.F
		} else {
			break
		}
	}
	return best
}
