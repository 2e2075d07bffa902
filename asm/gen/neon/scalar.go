package neon

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func general(x operand.Op) string {
	require(operand.IsR64(x) || operand.IsR32(x) || operand.IsR16(x) || operand.IsR8(x), "want a general register")
	require(x.(reg.Register).Mask() != reg.S8H.Mask(), "a high byte")
	return fmt.Sprint("R", number(x))
}

func immediate(x operand.Op) int64 {
	text := strings.TrimPrefix(x.(operand.Constant).Asm(), "$")
	if n, err := strconv.ParseInt(text, 0, 64); err == nil {
		return n
	}
	n, err := strconv.ParseUint(text, 0, 64)
	require(err == nil, "want an integer")
	return int64(n)
}

func isConstant(x operand.Op) bool {
	_, ok := x.(operand.Constant)
	return ok
}

// width is the size of a scalar instruction's operands.
type width struct {
	suffix, move string
	bits         int64
}

var quad, long = width{"", "MOVD", 64}, width{"W", "MOVWU", 32}

// value returns a register that holds x: its own, or else spare.
func (l *lowering) value(x operand.Op, w width, spare string) string {
	switch {
	case isConstant(x) && w == long:
		l.emit("MOVD $%d, %s", uint32(immediate(x)), spare)
	case isConstant(x):
		l.emit("MOVD $%d, %s", immediate(x), spare)
	case operand.IsMem(x):
		l.emit("%s %s, %s", w.move, l.locate(x), spare)
	default:
		return general(x)
	}
	return spare
}

// second is value, but leaves a constant as it is where an addition can hold it.
func (l *lowering) second(x operand.Op, w width) string {
	if isConstant(x) {
		if n := immediate(x); n > 0 && n < 4096 {
			return fmt.Sprint("$", n)
		}
	}
	return l.value(x, w, right)
}

// update emits dst = dst op src, and sets the flags if they will be read.
func (l *lowering) update(op string, w width, src string, dst operand.Op) {
	r := l.value(dst, w, left)
	state := map[string]flagState{"SUB": allFlags, "ADD": signedFlags, "AND": signedFlags}[op]
	switch {
	case !l.flagsRead:
		l.emit("%s%s %s, %s", op, w.suffix, src, r)
	case state != noFlags:
		l.emit("%sS%s %s, %s", op, w.suffix, src, r)
		l.flags = state
	default:
		l.emit("%s%s %s, %s", op, w.suffix, src, r)
		l.emit("TST%s %s, %[2]s", w.suffix, r)
		l.flags = zeroFlag
	}
	if operand.IsMem(dst) {
		l.emit("%s %s, %s", w.move, r, l.locate(dst))
	}
}

func init() {
	rules["RET"] = func(l *lowering, _ []operand.Op) { l.emit("RET") }
	rules["JMP"] = func(l *lowering, x []operand.Op) { l.emit("B %s", x[0].(operand.LabelRef)) }
	for name := range conditions {
		rules["J"+name] = func(l *lowering, x []operand.Op) { l.emit("B%s %s", l.condition(name), x[0].(operand.LabelRef)) }
	}
	for alias, name := range jumpAliases {
		rules[alias] = rules[name]
	}
	rules["LEAQ"] = func(l *lowering, x []operand.Op) { l.emit("MOVD $%s, %s", l.locate(x[0]), general(x[1])) }
	rules["PREFETCHT0"] = func(l *lowering, x []operand.Op) { l.emit("PRFM (%s), PLDL1KEEP", l.exactly(l.locate(x[0]))) }
	rules["BTSQ"] = func(l *lowering, x []operand.Op) {
		l.emit("MOVD $1, %s", left)
		l.emit("LSL %s, %s", l.value(x[0], quad, right), left)
		l.emit("ORR %s, %s", left, general(x[1]))
	}
	rules["BTQ"] = func(l *lowering, x []operand.Op) {
		l.emit("LSR %s, %s, %s", l.value(x[0], quad, right), general(x[1]), left)
		l.emit("AND $1, %s", left)
		l.emit("CMP %s, ZR", left)
		l.flags = carryFlag
	}
	rules["SBBQ"] = func(l *lowering, x []operand.Op) {
		l.condition("CS")
		l.emit("SBC %s, %s", l.value(x[0], quad, right), general(x[1]))
	}
	for name, move := range map[string]string{"MOVB": "MOVB", "MOVW": "MOVH"} {
		rules[name] = func(l *lowering, x []operand.Op) {
			require(operand.IsMem(x[1]), "a write to part of a register")
			l.emit("%s %s, %s", move, l.value(x[0], quad, left), l.locate(x[1]))
		}
	}
	for name, move := range map[string]string{
		"MOVBLZX": "MOVBU", "MOVBQZX": "MOVBU", "MOVWLZX": "MOVHU", "MOVWQZX": "MOVHU", "MOVLQZX": "MOVWU", "MOVLQSX": "MOVW",
	} {
		rules[name] = func(l *lowering, x []operand.Op) { l.moveScalar(width{move: move}, x) }
	}
	scalarRules("Q", quad)
	scalarRules("L", long)
}

func (l *lowering) moveScalar(w width, x []operand.Op) {
	if operand.IsMem(x[1]) {
		l.emit("%s %s, %s", w.move, l.value(x[0], w, left), l.locate(x[1]))
	} else if r := l.value(x[0], w, general(x[1])); operand.IsRegister(x[0]) {
		l.emit("%s %s, %s", w.move, r, general(x[1]))
	}
}

// scalarRules adds the instructions that come in both widths.
func scalarRules(size string, w width) {
	rules["MOV"+size] = func(l *lowering, x []operand.Op) { l.moveScalar(w, x) }
	for name, op := range map[string]string{"ADD": "ADD", "SUB": "SUB", "AND": "AND", "OR": "ORR", "XOR": "EOR"} {
		rules[name+size] = func(l *lowering, x []operand.Op) { l.update(op, w, l.second(x[0], w), x[1]) }
	}
	for name, op := range map[string]string{"INC": "ADD", "DEC": "SUB"} {
		rules[name+size] = func(l *lowering, x []operand.Op) {
			l.update(op, w, "$1", x[0])
			l.flags &^= carryFlag
		}
	}
	for name, op := range map[string]string{"SHL": "LSL", "SHR": "LSR", "SAR": "ASR"} {
		rules[name+size] = func(l *lowering, x []operand.Op) {
			l.update(op, w, fmt.Sprint("$", immediate(x[0])%w.bits), x[1])
		}
	}
	rules["IMUL"+size] = func(l *lowering, x []operand.Op) { l.update("MUL", w, l.value(x[0], w, right), x[1]) }
	rules["IMUL3"+size] = func(l *lowering, x []operand.Op) {
		l.emit("MUL%s %s, %s, %s", w.suffix, l.value(x[0], w, right), l.value(x[1], w, left), general(x[2]))
	}
	for name, op := range map[string]string{"NEG": "NEG", "NOT": "MVN"} {
		rules[name+size] = func(l *lowering, x []operand.Op) { l.emit("%s%s %s, %[3]s", op, w.suffix, general(x[0])) }
	}
	rules["CMP"+size] = func(l *lowering, x []operand.Op) {
		l.emit("CMP%s %s, %s", w.suffix, l.second(x[1], w), l.value(x[0], w, left))
		l.flags = allFlags
	}
	rules["TEST"+size] = func(l *lowering, x []operand.Op) {
		l.emit("TST%s %s, %s", w.suffix, l.second(x[0], w), l.value(x[1], w, left))
		l.flags = signedFlags
	}
	for name := range conditions {
		rules["CMOV"+size+name] = func(l *lowering, x []operand.Op) {
			l.emit("CSEL%s %s, %s, %s, %[4]s", w.suffix, l.condition(name), l.value(x[0], w, right), general(x[1]))
		}
	}
	rules["TZCNT"+size] = func(l *lowering, x []operand.Op) {
		l.emit("RBIT%s %s, %s", w.suffix, l.value(x[0], w, left), left)
		l.emit("CLZ%s %s, %s", w.suffix, left, general(x[1]))
	}
	rules["BSF"+size] = rules["TZCNT"+size] // they differ only on 0, where BSF is undefined
	rules["POPCNT"+size] = func(l *lowering, x []operand.Op) {
		v := l.scratch()
		l.emit("%s %s, F%d", map[width]string{quad: "FMOVD", long: "FMOVS"}[w], l.value(x[0], w, left), v)
		l.emit("VCNT V%d.B8, V%[1]d.B8", v)
		l.emit("VUADDLV V%d.B8, V%[1]d", v)
		l.emit("FMOVD F%d, %s", v, general(x[1]))
	}
}
