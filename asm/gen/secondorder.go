package main

import "github.com/mmcloughlin/avo/operand"

func init() {
	families["secondorder"] = []routine{
		{"SecondOrderSweep", "func(change, g, docMean, docVariance, prior, mean, variance, topicMean, topicVariance []float32, words []uint32, counts, wordPrior []float32, mass float32)", secondOrderSweep},
		{"ShareMoments", "func(parts, mean, variance, presence, g, counts []float32) (entropy float32)", shareMoments},
		{"CountTerms", "func(tables, logRising, mean, variance, presence, prior []float32, offset float32)", countTerms},
	}
}

// logNegligible is simd.LogNegligible.
const logNegligible = -40

// bernoulliVariance is g*(1-g).
func (v *isa) bernoulliVariance(g vec) vec { return v.mul(g, v.sub(v.c(1), g)) }

// secondOrderSweep keeps a word's zero-order weights and their corrections in its row of change until that is due.
func secondOrderSweep(v *isa) {
	g, stride, first, mass := v.base("g"), v.length("prior"), v.base("change"), v.scalar("mass")
	words, err := v.Param("words").Len().Resolve() // there is no register to spare for it
	if err != nil {
		panic(err)
	}
	v.loop(words.Addr, 1, func(w gp) {
		second := v.copyOf(first)
		v.skip(second, stride)
		count, wordPrior := v.broadcast(at(v.base("counts"), w)), v.broadcast(at(v.base("wordPrior"), w))
		own, top := v.min(count, v.c(1)), v.load(v.c(-3e38))
		rowOf := func(name string) gp { return v.row(v.base(name), at(v.base("words"), w), stride) }
		mean, variance := rowOf("mean"), rowOf("variance")
		docMean, docVariance, prior := v.base("docMean"), v.base("docVariance"), v.base("prior")
		topicMean, topicVariance := v.base("topicMean"), v.base("topicVariance")
		v.vectors(stride, func(k gp) {
			share := v.load(at(g, k))
			ownMean, ownVariance := v.mul(own, share), v.mul(own, v.bernoulliVariance(share))
			without := func(mean, variance gp, offset op) (sum, inverse, correction vec) {
				rest := v.max(v.sub(at(mean, k), ownMean), v.c(0))
				sum = v.add(rest, offset)
				inverse = v.div(v.c(1), sum)
				return sum, inverse, v.mul(v.mul(v.min(v.max(v.sub(at(variance, k), ownVariance), v.c(0)), rest), inverse), inverse)
			}
			_, weight, correction := without(topicMean, topicVariance, mass)
			for _, count := range []struct {
				mean, variance gp
				offset         op
			}{{mean, variance, wordPrior}, {docMean, docVariance, at(prior, k)}} {
				sum, _, term := without(count.mean, count.variance, count.offset)
				weight, correction = v.mul(weight, sum), v.sub(correction, term)
			}
			correction = v.choose(v.less(v.c(0), at(prior, k)), v.mul(correction, v.c(0.5)), v.c(-3e38))
			v.store(at(first, k), weight)
			v.store(at(second, k), correction)
			v.maxTo(top, correction)
		})
		top, total := v.across(v.max, top), v.zero()
		v.vectors(stride, func(k gp) {
			e := v.sub(at(second, k), top)
			weight := v.keep(v.less(v.c(logNegligible), e), v.mul(v.expInRange(v.max(e, v.c(logNegligible))), at(first, k)))
			v.store(at(first, k), weight)
			v.addTo(total, weight)
		})
		scale := v.div(v.c(1), v.max(v.across(v.add, total), v.c(smallest)))
		v.vectors(stride, func(k gp) {
			old, share := v.load(at(g, k)), v.min(v.mul(scale, at(first, k)), v.c(1))
			share = v.keep(v.less(v.c(floor), share), share)
			v.store(at(g, k), share)
			move := func(change, sum operand.Mem, by vec) {
				v.store(change, by)
				v.store(sum, v.fma(count, by, sum))
			}
			move(at(first, k), at(docMean, k), v.sub(share, old))
			move(at(second, k), at(docVariance, k), v.sub(v.bernoulliVariance(share), v.bernoulliVariance(old)))
		})
		v.skip(g, stride)
		v.LEAQ(at(second, stride), first)
	})
}

func shareMoments(v *isa) {
	sums, stride := []gp{v.base("mean"), v.base("variance"), v.base("presence")}, v.length("mean")
	next, g, counts, entropy := v.base("parts"), v.base("g"), v.base("counts"), v.zero()
	v.loop(v.length("counts"), 1, func(w gp) {
		parts := make([]gp, len(sums))
		for i := range parts {
			parts[i] = v.copyOf(next)
			v.skip(next, stride)
		}
		count, negative := v.broadcast(at(counts, w)), v.zero()
		put := func(part int, k gp, x vec) {
			v.store(at(parts[part], k), x)
			v.store(at(sums[part], k), v.fma(count, x, at(sums[part], k)))
		}
		v.vectors(stride, func(k gp) {
			share := v.load(at(g, k))
			put(0, k, share)
			put(1, k, v.bernoulliVariance(share))
			v.fmaTo(negative, share, v.log(share))
		})
		v.vectors(stride, func(k gp) {
			rest := v.sub(v.c(1), at(g, k))
			lost := v.add(v.sub(rest, v.c(1)), at(g, k)) // by the rounding of rest, which is all of a tiny share
			put(2, k, v.sub(lost, v.log(v.max(rest, v.c(floor)))))
		})
		v.VFNMADD231PS(count, negative, entropy)
		v.skip(g, stride)
	})
	v.result("entropy", v.across(v.add, entropy))
}

// tetragamma takes arguments of 1 or more. It steps up to x+2 and sums the asymptotic series.
func (v *isa) tetragamma(x vec) vec {
	x = v.min(x, v.c(1e12))
	r := v.div(v.c(1), v.add(x, v.c(2)))
	square := v.mul(r, r)
	sum := v.mul(square, v.sub(v.polynomial(square, 0.22, -1./6, 1./6, -1./2, -1), r))
	for step := range 2 {
		r = v.div(v.c(1), v.add(x, v.c(float32(step))))
		v.fmaTo(sum, v.mul(r, r), v.mul(r, v.c(-2)))
	}
	return sum
}

func countTerms(v *isa) {
	tables, logRising, prior, offset := v.base("tables"), v.base("logRising"), v.base("prior"), v.scalar("offset")
	means, variances, presences := v.base("mean"), v.base("variance"), v.base("presence")
	v.vectors(v.length("prior"), func(k gp) {
		z, a := v.min(at(presences, k), v.c(80)), v.add(offset, at(prior, k))
		none := v.expInRange(v.sub(v.c(0), z))
		p := v.choose(v.less(z, v.c(0.25)), v.mul(z, v.polynomial(z, -1./720, 1./120, -1./24, 1./6, -1./2, 1)), v.sub(v.c(1), none))
		inverse := v.div(v.c(1), v.max(p, v.c(floor)))
		p = v.keep(v.less(v.c(floor), p), p)
		mean := v.max(v.mul(inverse, at(means, k)), v.c(1))
		half := v.mul(v.max(v.sub(v.mul(inverse, at(variances, k)), v.mul(v.mul(none, mean), mean)), v.c(0)), v.c(0.5))
		x := v.add(a, mean)
		v.store(at(logRising, k), v.mul(p, v.fma(half, v.trigamma(x), v.sub(v.logGamma(x), v.logGamma(a)))))
		later := v.fma(half, v.tetragamma(x), v.sub(v.digamma(x), v.digamma(v.add(a, v.c(1)))))
		v.store(at(tables, k), v.mul(p, v.min(v.max(v.fma(a, later, v.c(1)), v.c(1)), mean)))
	})
}
