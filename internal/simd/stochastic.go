package simd

// Stochastic holds the routines for the work of structured stochastic inference.
type Stochastic struct {
	Variates
	Dirichlet
	Local
}

// LogLeast is the least exponent of a term in a sum whose largest term is 1. It keeps
// products of such terms clear of the subnormal numbers.
const LogLeast = -50

// Dirichlet holds the routines on topics that are Dirichlet with the parameters, or shapes,
// eta + scale*counts. Shapes lie from 1e-12 to 1e18. Tables are word-major, and their rows
// are as long as the arguments that have a value for each topic.
type Dirichlet struct {
	// Trigamma is the derivative of Digamma. dst may be x.
	Trigamma func(dst, x []float32)
	// GammaSlope is the derivative in the shape of a gamma variate's logarithm, with its
	// quantile held fixed. dst may be shape.
	GammaSlope func(dst, shape, logDraw []float32)
	// QuickSlope is GammaSlope where that is cheap. Elsewhere it sets bit i of hard, which
	// starts as zeros. dst is neither argument.
	QuickSlope func(dst, shape, logDraw []float32, hard []uint64)
	// Shapes sets row i of dst to the shapes of row words[i], and adds it to sums.
	Shapes func(dst, sums, counts []float32, words []uint32, scale, eta float32)
	// LogSumColumns adds exp(row) for each row of logs to sums*exp(top), and raises top to the largest seen.
	LogSumColumns func(top, sums, logs []float32)
	// DrawnWeights sets row i of dst to exp(e - max e), at least Floor, where e is row
	// words[i] of logs less shift. Row i of dst may be that row of logs.
	DrawnWeights func(dst, logs []float32, words []uint32, shift []float32)
	// ScaleExp replaces each row of logs with factor*exp(row - shift).
	ScaleExp func(logs, shift, factor []float32)
	// FisherSums adds, for each row and with q = 1/trigamma(shapes), y*q to weighted,
	// shapes - q to gaps, and the shapes to mass.
	FisherSums func(weighted, gaps, mass, y, counts []float32, scale, eta float32)
	// FisherApply replaces each row of y with (row + shift)/trigamma(shapes).
	FisherApply func(y, shift, counts []float32, scale, eta float32)
	// Blend sets counts to (1-rate)*scale*counts + gain*target, unless the shapes, at a scale
	// of 1, would then be less than half of what they were, or less than eta*LeastShape. It
	// returns how many it held back.
	Blend func(counts, target []float32, scale, eta, rate, gain float32) (held int)
}

// LeastShape is the share of eta below which eta + counts would keep too few digits.
const LeastShape = 1. / 1024

// Local holds the parts of the local steps that keep a row of topic shares for each word of a document.
type Local struct {
	// ScatterRows adds weights[i] times row i of src to row words[i] of dst.
	ScatterRows func(dst, src, weights []float32, words []uint32, stride int)
	// GibbsSweep draws a topic z[t] for each token t of a document in turn, with odds
	// (prior + n) times the word's row of table, where n counts the other tokens' topics. n has
	// a spare place, at len(prior), for tokens that have no topic yet. The draw lays the odds
	// end to end as GibbsOrder does, and finds uniforms[t] among them. Unless g is empty, the
	// probabilities are added to the word's row of g. scratch is a unit longer than prior.
	GibbsSweep func(n, g, prior, scratch, table []float32, words []uint32, counts, uniforms []float32, z, order []uint32)
}

// GibbsLane returns the lane of a unit whose topics come i-th in a Gibbs draw. Going lane by
// lane lets vectors do the running sums, and the halves of a unit alternate so that vectors
// of half a unit can share one sum across lanes.
func GibbsLane(i int) int { return i/2 + i%2*Unit/2 }

// GibbsOrder lists the topics in the order of a draw, with one more place for a draw past
// the end. Rounding alone can land in the padding, so its places name the topic before.
func GibbsOrder(topics int) []uint32 {
	var order []uint32
	var last uint32
	for i := range Unit {
		for k := GibbsLane(i); k < Pad(topics); k += Unit {
			if k < topics {
				last = uint32(k)
			}
			order = append(order, last)
		}
	}
	return append(order, last)
}
