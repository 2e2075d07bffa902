package hdp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stickbreak/stickbreak/internal/special"
)

// paper is the variational posterior written out in float64, as Hughes, Kim and Sudderth have
// it. It shares no terms with the driver.
type paper struct {
	alpha, gamma float64
	rho, omega   []float64
	wordPrior    []float64
	tau          [][]float64
	documents    []paperDocument
}

type paperDocument struct {
	// tokens[w][k] is word w's count times topic k's share of it.
	tokens map[int][]float64
	// theta has a last value for all unused topics.
	theta []float64
}

func logNormaliser(v ...float64) float64 {
	c := special.LogGamma(floats.Sum(v))
	for _, x := range v {
		c -= special.LogGamma(x)
	}
	return c
}

func expectedLogs(v ...float64) []float64 {
	logs, whole := make([]float64, len(v)), special.Digamma(floats.Sum(v))
	for i, x := range v {
		logs[i] = special.Digamma(x) - whole
	}
	return logs
}

func (p *paper) prior() (a []float64) {
	rest := p.alpha
	for _, rho := range p.rho {
		a, rest = append(a, rest*rho), rest*(1-rho)
	}
	return append(a, rest)
}

// counts has a last 0 for the unused topics.
func (d paperDocument) counts(topics int) []float64 {
	n := make([]float64, topics+1)
	for _, tokens := range d.tokens {
		floats.Add(n[:topics], tokens)
	}
	return n
}

// local is the local step on a dense row of counts, with a fixed number of repeats.
func (p *paper) local(counts []float64, repeats int) paperDocument {
	d, a := paperDocument{tokens: map[int][]float64{}}, p.prior()
	weights := slices.Clone(a)
	for range repeats + 1 {
		for w, count := range counts {
			if count > 0 {
				shares := make([]float64, len(p.tau))
				for k, tau := range p.tau {
					shares[k] = weights[k] * math.Exp(expectedLogs(tau...)[w])
				}
				d.tokens[w] = floats.ScaleTo(shares, count/floats.Sum(shares), shares)
			}
		}
		d.theta = floats.AddTo(make([]float64, len(a)), a, d.counts(len(p.tau)))
		for k, theta := range d.theta {
			weights[k] = math.Exp(special.Digamma(theta))
		}
	}
	return d
}

// summary has the paper's S, H, T, G and Q, and its Q0 as whole.
type summary struct {
	s          [][]float64
	h, t, g, q []float64
	whole      float64
}

func (p *paper) summarise() summary {
	topics := len(p.rho)
	zeros := func() []float64 { return make([]float64, topics+1) }
	sum := summary{h: zeros()[:topics], t: zeros(), g: zeros(), q: zeros()}
	for range topics {
		sum.s = append(sum.s, make([]float64, len(p.wordPrior)))
	}
	for _, d := range p.documents {
		for w, tokens := range d.tokens {
			count := floats.Sum(tokens)
			for k, x := range tokens {
				if x > 0 {
					sum.s[k][w] += x
					sum.h[k] -= x * math.Log(x/count)
				}
			}
		}
		n := d.counts(topics)
		for k, e := range expectedLogs(d.theta...) {
			sum.t[k], sum.g[k], sum.q[k] = sum.t[k]+e, sum.g[k]+(n[k]-d.theta[k])*e, sum.q[k]+special.LogGamma(d.theta[k])
		}
		sum.whole += special.LogGamma(floats.Sum(d.theta))
	}
	return sum
}

// terms returns the objective's terms for the data, the entropy, the HDP and the sticks.
func (p *paper) terms() []float64 {
	sum, documents := p.summarise(), float64(len(p.documents))
	var data, breaks float64
	hdp := floats.Sum(sum.q) + floats.Sum(sum.g) + floats.Dot(p.prior(), sum.t) - sum.whole
	for k, tau := range p.tau {
		data += logNormaliser(p.wordPrior...) - logNormaliser(tau...)
		for w, e := range expectedLogs(tau...) {
			data += (sum.s[k][w] + p.wordPrior[w] - tau[w]) * e
		}
		x, y := p.rho[k]*p.omega[k], (1-p.rho[k])*p.omega[k]
		u := expectedLogs(x, y)
		hdp += documents * (math.Log(p.alpha) + u[0] + float64(len(p.rho)-k)*u[1])
		breaks += math.Log(p.gamma) - logNormaliser(x, y) + (1-x)*u[0] + (p.gamma-y)*u[1]
	}
	return []float64{data, floats.Sum(sum.h), hdp, breaks}
}

func (p *paper) objective() float64 { return floats.Sum(p.terms()) }

func (p *paper) fitTopics() {
	p.tau = p.summarise().s
	for _, tau := range p.tau {
		floats.Add(tau, p.wordPrior)
	}
}

func (p *paper) fitDocuments() {
	for i, d := range p.documents {
		p.documents[i].theta = floats.AddTo(make([]float64, len(p.rho)+1), p.prior(), d.counts(len(p.rho)))
	}
}

// edit replaces the tokens of every non-zero and the theta of every document.
func (p *paper) edit(tokens func(w int, old []float64) []float64, theta func(d paperDocument) []float64) {
	for i, d := range p.documents {
		for w, old := range d.tokens {
			d.tokens[w] = tokens(w, old)
		}
		p.documents[i].theta = theta(d)
	}
}
