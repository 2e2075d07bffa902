package neon

import "github.com/mmcloughlin/avo/operand"

// This file has the instructions that change the type or the width of lanes.

func init() {
	rules["VCVTPS2PD"] = widen("fcvtl", 0x0e617800, "2d", "2s", "4s")
	rules["VPMOVZXWD"] = widen("uxtl", 0x2f10a400, "4s", "4h", "8h")
	rules["VPACKUSDW"] = byHalves(func(l *lowering, dst, a, b int) {
		l.build(dst, []int{b}, func(v int) {
			l.emit("WORD $%#08x // sqxtun v%d.4h, v%d.4s", 0x2e612800|a<<5|v, v, a)
			l.emit("WORD $%#08x // sqxtun2 v%d.8h, v%d.4s", 0x2e612800|upperHalf|b<<5|v, v, b)
		})
	})
	rules["VCVTTPS2DQ"] = truncateLanes
}

// upperHalf is the bit that makes an instruction widen from, or narrow to, the upper half of a register.
const upperHalf = 1 << 30

// widen doubles the width of an X register's lanes. to, low and whole spell the arrangements.
func widen(name string, word int, to, low, whole string) func(*lowering, []operand.Op) {
	return func(l *lowering, x []operand.Op) {
		dst := halves(x[1])
		require(len(dst) == 2, "no rule for half a result")
		src := l.source(x[0], 1)[0]
		l.emit("WORD $%#08x // %s2 v%d.%s, v%d.%s", word|upperHalf|src<<5|dst[1], name, dst[1], to, src, whole)
		l.emit("WORD $%#08x // %s v%d.%s, v%d.%s", word|src<<5|dst[0], name, dst[0], to, src, low)
	}
}

// truncateLanes converts to integers, which on amd64 are the least one where they are out of range.
func truncateLanes(l *lowering, x []operand.Op) {
	fits, least := l.scratch(), l.scratch()
	l.emit("MOVD $0x80000000, %s", left)
	l.emit("VDUP %s, V%d.S4", left, least)
	l.emit("MOVD $0x4f000000, %s // 2 to the 31", left)
	l.unary(x, func(dst, a int) {
		l.emit("VDUP %s, V%d.S4", left, fits)
		l.do(facgt, fits, fits, a)
		l.do(fcvtzs, dst, a)
		l.do(bsl, fits, dst, least)
		l.move(dst, fits)
	})
}
