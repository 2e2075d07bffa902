package neon

import "github.com/mmcloughlin/avo/operand"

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
	rules["VMOVSS"], rules["VMOVD"] = moveLane, moveLane
	rules["VBROADCASTSS"], rules["VPBROADCASTD"] = broadcast, broadcast
	rules["VPERMILPS"], rules["VPSHUFD"] = permute, permute
	rules["VPERM2F128"] = permuteHalves
	rules["VMOVMSKPS"] = signBits
}

func moveLane(l *lowering, x []operand.Op) {
	require(len(x) == 2, "no rule for the form that merges")
	switch {
	case operand.IsMem(x[0]):
		l.emit("FMOVS %s, F%d", l.locate(x[0]), halves(x[1])[0])
	case operand.IsMem(x[1]):
		l.emit("FMOVS F%d, %s", halves(x[0])[0], l.locate(x[1]))
	case operand.IsXMM(x[0]):
		l.emit("FMOVS F%d, %s", halves(x[0])[0], general(x[1]))
	default:
		l.emit("FMOVS %s, F%d", general(x[0]), halves(x[1])[0])
	}
}

func broadcast(l *lowering, x []operand.Op) {
	dst := halves(x[1])
	src := dst[0]
	if operand.IsMem(x[0]) {
		l.emit("FMOVS %s, F%d", l.locate(x[0]), src)
	} else {
		src = halves(x[0])[0]
	}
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
