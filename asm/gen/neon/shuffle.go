package neon

import (
	"math/bits"

	"github.com/mmcloughlin/avo/operand"
)

// This file has the instructions that move lanes: loads, stores, broadcasts and shuffles.

func init() {
	for _, name := range []string{"VMOVUPS", "VMOVDQU"} {
		rules[name] = func(l *lowering, x []operand.Op) {
			if operand.IsMem(x[1]) {
				l.store(x[1], halves(x[0]))
			} else {
				l.assign(halves(x[1]), x[0])
			}
		}
	}
	rules["VBROADCASTSS"], rules["VPBROADCASTD"] = broadcast, broadcast
	rules["VPERMILPS"], rules["VPSHUFD"] = permute, permute
	rules["VPERM2F128"], rules["VINSERTF128"] = permuteHalves, insertHalf
	rules["VPERMPS"], rules["VGATHERDPS"] = permuteAcross, gather
	rules["VPERMQ"] = permuteQuads
	rules["VMOVMSKPS"] = signBits
}

func broadcast(l *lowering, x []operand.Op) {
	dst := halves(x[1])
	src := l.firstLane(x[0], func() int { return dst[0] })
	for h := len(dst) - 1; h >= 0; h-- {
		l.emit("VDUP V%d.S[0], V%d.S4", src, dst[h])
	}
}

func permute(l *lowering, x []operand.Op) {
	require(isConstant(x[0]), "no rule for an order that varies")
	order := immediate(x[0])
	l.unary(x[1:], func(dst, a int) {
		switch order {
		case 0x4e:
			l.emit("VEXT $8, V%d.B16, V%[1]d.B16, V%d.B16", a, dst)
		case 0xb1:
			l.do(simd{name: "VREV64", lanes: "S4"}, dst, a)
		default:
			l.build(dst, []int{a}, func(v int) {
				for lane := range 4 {
					l.emit("VMOV V%d.S[%d], V%d.S[%d]", a, order>>(2*lane)&3, v, lane)
				}
			})
		}
	})
}

func permuteHalves(l *lowering, x []operand.Op) {
	order, dst := immediate(x[0]), halves(x[3])
	sources := append(halves(x[2]), l.source(x[1], 2)...)
	pick := func(v int, choice int64) {
		if choice&8 != 0 {
			l.clear(v)
		} else {
			l.move(v, sources[choice&3])
		}
	}
	l.build(dst[0], []int{sources[order>>4&3]}, func(v int) {
		pick(v, order)
		pick(dst[1], order>>4)
	})
}

func insertHalf(l *lowering, x []operand.Op) {
	half, dst := immediate(x[0])&1, halves(x[3])
	require(half == 1 && !operand.IsMem(x[1]), "no rule but for a register that goes to the upper half")
	l.move(dst[1], halves(x[1])[0])
	l.move(dst[0], halves(x[2])[0])
}

// signBits gathers the top byte of each lane, and then their top bits by a multiplication.
func signBits(l *lowering, x []operand.Op) {
	src, dst, v := halves(x[0]), general(x[1]), l.scratch()
	l.do(simd{name: "VUZP2", lanes: "H8"}, v, src[0], src[len(src)-1])
	l.do(simd{name: "VUZP2", lanes: "B16"}, v, v, v)
	l.emit("%s F%d, %s", [...]string{1: "FMOVS", 2: "FMOVD"}[len(src)], v, dst)
	l.emit("AND $0x8080808080808080, %s", dst)
	l.emit("MOVD $0x0002040810204081, %s", right)
	l.emit("MUL %s, %s", right, dst)
	l.emit("LSR $56, %s", dst)
}

// permuteAcross turns each lane's index into those of its four bytes, and looks them up.
func permuteAcross(l *lowering, x []operand.Op) {
	table, order, dst := l.source(x[0], 2), halves(x[1]), halves(x[2])
	require(table[1] == table[0]+1, "the table is not in a pair of registers")
	bytes, within := []int{l.scratch(), l.scratch()}, l.scratch()
	l.emit("MOVD $0x03020100, %s", left)
	l.emit("VDUP %s, V%d.S4", left, within)
	for h, v := range bytes {
		l.emit("VSHL $29, V%d.S4, V%d.S4", order[h], v)
		l.emit("VUSHR $27, V%d.S4, V%[1]d.S4", v)
		l.do(simd{name: "VTRN1", lanes: "B16"}, v, v, v)
		l.do(simd{name: "VTRN1", lanes: "H8"}, v, v, v)
		l.do(eor, v, v, within)
		l.emit("VTBL V%d.B16, [V%d.B16, V%d.B16], V%[1]d.B16", v, table[0], table[1])
	}
	l.move(dst[0], bytes[0])
	l.move(dst[1], bytes[1])
}

// gather loads each lane whose mask is negative, and clears the mask.
func gather(l *lowering, x []operand.Op) {
	from := x[1].(operand.Mem)
	mask, index, dst := halves(x[0]), halves(from.Index), halves(x[2])
	base := l.exactly(l.locate(operand.Mem{Symbol: from.Symbol, Base: from.Base, Disp: from.Disp}))
	for h := range dst {
		for lane := range 4 {
			l.emit("VMOV V%d.S[%d], %s", mask[h], lane, left)
			l.emit("TBZ $31, %s, 4(PC)", left)
			l.emit("VMOV V%d.S[%d], %s", index[h], lane, left)
			l.emit("ADD %s.SXTW<<%d, %s, %[1]s", left, bits.TrailingZeros8(from.Scale), base)
			l.emit("VLD1 (%s), V%d.S[%d]", left, dst[h], lane)
		}
		l.clear(mask[h])
	}
}

func permuteQuads(l *lowering, x []operand.Op) {
	order, src := immediate(x[0]), l.copyOf(x[1], 2)
	for quad := range 4 {
		from := order >> (2 * quad) & 3
		l.emit("VMOV V%d.D[%d], V%d.D[%d]", src[from/2], from%2, halves(x[2])[quad/2], quad%2)
	}
}
