package main

import (
	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/operand"
)

func init() {
	families["sparsegibbs"] = []routine{
		{"DrawTokens", "func(labels, owners []uint16, lists, heads []uint32, stride int, weights, own, races []float32, wordPrior, rest float32, places uint32) (done int, bits uint64)", drawTokens},
	}
}

// These are the constants of package simd.
const (
	oneToken, lookahead, startBits = 1 << 16, 6, 12
	stateFactor, stateStep         = 0x915f77f5, 0x3c6ef35f
)

// argument is where an argument, or a slice's base or length, lies in memory.
func argument(c gotypes.Component) operand.Mem {
	b, err := c.Resolve()
	if err != nil {
		panic(err)
	}
	return b.Addr
}

// spread has a register's low 32 bits in every lane.
func (v *isa) spread(r gp) vec {
	x, all := v.XMM(), v.vec()
	v.VMOVD(r.As32(), x)
	v.VPBROADCASTD(x, all)
	return all
}

// lookUp is weightsOf for the topics of a vector of entries. On AMD's processors a gather takes twice as long as these loads.
func (v *isa) lookUp(weights gp, entries operand.Mem) vec {
	all := v.zero()
	for quad := range v.lanes / 4 {
		x := all.AsX()
		if quad > 0 {
			x = v.XMM()
		}
		for lane := range 4 {
			topic := v.GP64()
			v.MOVWQZX(entries.Offset(4*(4*quad+lane)), topic)
			if lane == 0 {
				v.VMOVSS(at(weights, topic), x)
			} else {
				v.VINSERTPS(operand.U8(lane<<4), at(weights, topic), x, x)
			}
		}
		switch {
		case quad == 0:
		case v.wide():
			v.VINSERTF32X4(operand.U8(quad), x, all, all)
		default:
			v.VINSERTF128(operand.U8(quad), x, all, all)
		}
	}
	return all
}

// where adds y to x or takes it away, in place, in the lanes in which m holds.
func (v *isa) where(m mask, instruction func(...op), x, y vec) vec {
	if v.wide() {
		instruction(y, x, m.op, x)
	} else {
		instruction(v.keep(m, y), x, x)
	}
	return x
}

func drawTokens(v *isa) {
	labels, owners, lists, heads := v.base("labels"), v.base("owners"), v.base("lists"), v.base("heads")
	short := func(base gp, i gp, ahead int) operand.Mem {
		return operand.Mem{Base: base, Index: i, Scale: 2, Disp: 2 * ahead}
	}
	read := func(m operand.Mem) gp {
		r := v.GP64()
		v.MOVWQZX(m, r)
		return r
	}
	listOf := func(owner gp) gp {
		v.IMULQ(argument(v.Param("stride")), owner)
		v.LEAQ(at(lists, owner), owner)
		return owner
	}
	weights, bits, i := v.base("weights"), v.number(0), v.number(0)
	places, firstPlaces := v.scalar("places"), v.load(v.byLane(func(lane int) uint32 { return uint32(lane + 1) }))
	maxInt := func(a, b op) vec { return v.binary(v.VPMAXSD, a, b) }
	rest, absent, done := v.scalar("rest"), v.sub(v.zero(), v.scalar("wordPrior")), v.label()
	one := v.load(v.bits(oneToken))
	v.while(i, argument(v.Param("labels").Len()), 1, func() {
		ahead := listOf(read(short(owners, i, lookahead)))
		v.PREFETCHT0(deref(ahead))
		v.PREFETCHT0(deref(ahead).Offset(4 * unit))

		owner := read(short(owners, i, 0))
		head := operand.Mem{Base: heads, Index: owner, Scale: 8}
		size, state := v.index(head), v.index(head.Offset(4))
		v.IMUL3L(operand.U32(stateFactor), state.As32(), state.As32())
		v.ADDL(operand.U32(stateStep), state.As32())
		v.MOVL(state.As32(), head.Offset(4))
		v.SHRL(operand.U8(32-startBits), state.As32())
		race := state
		v.LEAQ(at(v.base("races"), state), race)
		list, label := listOf(owner), read(short(labels, i, 0))
		own := operand.Mem{Base: v.base("own"), Index: label, Scale: 8}
		old, self := v.spread(label), v.broadcast(own)
		best := v.mul(v.max(v.sub(rest, v.broadcast(own.Offset(4))), v.c(1e-24)), v.broadcast(deref(race)))
		best = v.binary(v.VANDNPS, places, best)

		place := v.load(firstPlaces)
		v.vectors(size, func(j gp) {
			entries := v.load(at(list, j))
			k := v.and(entries, v.bits(oneToken-1))
			weight, isOld := v.lookUp(weights, at(list, j)), v.sameInt(k, old)
			entries = v.where(isOld, v.VPSUBD, entries, one)
			v.store(at(list, j), entries)
			pace := v.mul(v.toFloat(v.withImmediate(v.VPSRLD, 16, entries)), at(race, j).Offset(4))
			weight = v.where(isOld, v.VSUBPS, v.max(weight, v.mul(weight, absent)), self)
			v.VPMAXSD(v.or(v.binary(v.VANDNPS, places, v.mul(pace, weight)), place), best, best)
			v.VPADDD(v.bits(uint32(v.lanes)), place, place)
		})
		best = v.across(maxInt, best)
		winner := v.GP64()
		v.VMOVD(best.AsX(), winner.As32())
		v.ADDQ(winner, bits)
		v.ANDL(argument(v.Param("places")), winner.As32())
		v.JZ(done)
		v.MOVW(read(at(list, winner).Offset(-4)).As16(), short(labels, i, 0))
		// A store to the winner alone would hold up the next token's loads until its address is known.
		left := v.and(best, places)
		v.vectors(size, func(j gp) {
			v.store(at(list, j), v.where(v.sameInt(left, firstPlaces), v.VPADDD, v.load(at(list, j)), one))
			v.VPSUBD(v.bits(uint32(v.lanes)), left, left)
		})
	})
	v.place(done)
	v.Store(i, v.Return("done"))
	v.Store(bits, v.Return("bits"))
}
