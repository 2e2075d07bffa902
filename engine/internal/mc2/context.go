package mc2

import (
	"math"

	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/internal/special"
)

// field is one piece of context with its conjugate prior. A cluster's posterior is a vector
// of expected sufficient statistics. A missing value has no score and no statistics.
type field interface {
	// width is the number of statistics.
	width() int
	// add adds a share of document d to one cluster's statistics.
	add(statistics []float64, d int, share float64)
	// expect takes every cluster's statistics. It returns a function that adds a document's
	// expected log likelihood under each, and their divergence from the prior.
	expect(statistics [][]float64) (score func(d int, scores []float64), divergence float64)
	profile(statistics [][]float64) model.Profile
}

func newField(f model.Field) field {
	if f.Kind.Numeric() {
		return newNumbers(f)
	}
	return newTags(f)
}

// normalGamma is a distribution over a normal's mean and precision.
type normalGamma struct{ mean, strength, shape, rate float64 }

// numbers is a normal field. Its statistics are the sums of 1, x and x*x, for standardised x.
type numbers struct {
	model.Field
	centre, scale float64
	prior         normalGamma
}

func newNumbers(f model.Field) *numbers {
	var n, mean, squares float64
	for _, x := range f.Numbers {
		if !math.IsNaN(x) {
			n++
			step := x - mean
			mean += step / n
			squares += step * (x - mean)
		}
	}
	scale := 1.0
	if squares > 0 {
		scale = math.Sqrt(squares) / math.Sqrt(n)
	}
	return &numbers{f, mean, scale, normalGamma{strength: 0.01, shape: 1, rate: 0.1}}
}

func (f *numbers) width() int { return 3 }

func (f *numbers) standard(d int) (x float64, known bool) {
	return (f.Numbers[d] - f.centre) / f.scale, !math.IsNaN(f.Numbers[d])
}

func (f *numbers) add(s []float64, d int, share float64) {
	if x, known := f.standard(d); known {
		s[0], s[1], s[2] = s[0]+share, s[1]+share*x, s[2]+share*x*x
	}
}

func (p normalGamma) given(s []float64) normalGamma {
	strength := p.strength + s[0]
	mean := (p.strength*p.mean + s[1]) / strength
	return normalGamma{mean, strength, p.shape + s[0]/2, p.rate + max(s[2]+p.strength*p.mean*p.mean-strength*mean*mean, 0)/2}
}

func (f *numbers) expect(statistics [][]float64) (func(int, []float64), float64) {
	type parabola struct{ peak, centre, curve float64 }
	var divergence float64
	p, shapes := f.prior, make([]parabola, len(statistics))
	for k, s := range statistics {
		q := p.given(s)
		precision, digamma, shift := q.shape/q.rate, special.Digamma(q.shape), q.mean-p.mean
		shapes[k] = parabola{(digamma - math.Log(2*math.Pi*q.rate) - 1/q.strength) / 2, q.mean, precision / 2}
		divergence += (q.shape-p.shape)*digamma - special.LogGamma(q.shape) + special.LogGamma(p.shape) +
			p.shape*math.Log(q.rate/p.rate) + precision*(p.rate-q.rate) +
			(math.Log(q.strength/p.strength)+p.strength/q.strength-1+p.strength*precision*shift*shift)/2
	}
	return func(d int, scores []float64) {
		if x, known := f.standard(d); known {
			for k, s := range shapes {
				scores[k] += s.peak - s.curve*(x-s.centre)*(x-s.centre)
			}
		}
	}, divergence
}

func (f *numbers) profile(statistics [][]float64) model.Profile {
	out := model.Profile{Name: f.Name, Kind: f.Kind}
	for _, s := range statistics {
		q := f.prior.given(s)
		out.Mean = append(out.Mean, f.centre+f.scale*q.mean)
		out.Scale = append(out.Scale, f.scale*math.Sqrt(q.rate*(q.strength+1)/(q.shape*q.strength)))
		out.Freedom = append(out.Freedom, 2*q.shape)
	}
	return out
}

// tagPrior is the Dirichlet prior of each tag.
const tagPrior = 0.1

// tags is a multinomial field. Its statistics are the counts of its values.
type tags struct {
	model.Field
	values []string
	ids    [][]int32
	prior  float64
}

func newTags(f model.Field) *tags {
	t, seen := &tags{Field: f, ids: make([][]int32, len(f.Tags)), prior: tagPrior}, map[string]int32{}
	for d, list := range f.Tags {
		for _, tag := range list {
			id, known := seen[tag]
			if !known {
				id = int32(len(t.values))
				seen[tag], t.values = id, append(t.values, tag)
			}
			t.ids[d] = append(t.ids[d], id)
		}
	}
	return t
}

func (f *tags) width() int { return len(f.values) }

func (f *tags) add(counts []float64, d int, share float64) {
	for _, id := range f.ids[d] {
		counts[id] += share
	}
}

func (f *tags) expect(statistics [][]float64) (func(int, []float64), float64) {
	var divergence float64
	clusters, priorMass := len(statistics), f.prior*float64(max(f.width(), 1))
	logs, unseen, empty := make([]float64, f.width()*clusters), special.Digamma(f.prior), special.LogGamma(f.prior)
	for k, counts := range statistics {
		mass := priorMass + sum(counts)
		whole := special.Digamma(mass)
		divergence += special.LogGamma(mass) - special.LogGamma(priorMass)
		for id, n := range counts {
			e := unseen - whole
			if n > 0 {
				e = special.Digamma(f.prior+n) - whole
				divergence += n*e - special.LogGamma(f.prior+n) + empty
			}
			logs[id*clusters+k] = e
		}
	}
	return func(d int, scores []float64) {
		for _, id := range f.ids[d] {
			for k, e := range logs[int(id)*clusters:][:clusters] {
				scores[k] += e
			}
		}
	}, divergence
}

func (f *tags) profile(statistics [][]float64) model.Profile {
	out := model.Profile{Name: f.Name, Kind: f.Kind, Values: f.values}
	for _, counts := range statistics {
		for _, n := range counts {
			out.Counts = append(out.Counts, float32(n))
		}
	}
	return out
}

func sum(x []float64) (total float64) {
	for _, value := range x {
		total += value
	}
	return total
}
