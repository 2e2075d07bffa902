package neon

import "github.com/mmcloughlin/avo/operand"

// This file has the instructions on the first lane of a vector.

func init() {
	rules["VMOVSS"], rules["VMOVD"] = moveLane, moveLane
	rules["VINSERTPS"] = insertLane
	rules["VCVTTSS2SIQ"] = truncate
	for _, name := range []string{"ADD", "SUB", "MUL", "DIV"} {
		rules["V"+name+"SS"] = func(l *lowering, x []operand.Op) {
			a, dst, v := halves(x[1])[0], halves(x[2])[0], l.scratch()
			l.emit("F%sS F%d, F%d, F%d", name, l.firstLane(x[0], func() int { return v }), a, v)
			l.move(dst, a)
			l.emit("VMOV V%d.S[0], V%d.S[0]", v, dst)
		}
	}
}

// firstLane returns a register whose first lane is that of x: its own, or else a spare.
func (l *lowering) firstLane(x operand.Op, spare func() int) int {
	if !operand.IsMem(x) {
		return halves(x)[0]
	}
	v := spare()
	l.emit("FMOVS %s, F%d", l.locate(x), v)
	return v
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

func insertLane(l *lowering, x []operand.Op) {
	order, dst := immediate(x[0]), halves(x[3])[0]
	require(operand.IsMem(x[1]) && order&15 == 0, "no rule for the forms that choose a lane or clear some")
	v := l.firstLane(x[1], l.scratch)
	l.move(dst, halves(x[2])[0])
	l.emit("VMOV V%d.S[0], V%d.S[%d]", v, dst, order>>4&3)
}

// truncate converts to an integer, which on amd64 is the least one if it is out of range.
func truncate(l *lowering, x []operand.Op) {
	v, dst := l.firstLane(x[0], l.scratch), general(x[1])
	l.emit("FCVTZSS F%d, %s", v, dst)
	l.emit("FMOVS F%d, %s", v, left)
	l.emit("AND $0x7fffffff, %s", left)
	l.emit("SUB $0x5f000000, %s // 2 to the 63", left)
	l.emit("TBNZ $63, %s, 2(PC)", left)
	l.emit("MOVD $0x8000000000000000, %s", dst)
}
