package neon

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// address is a register plus an offset, or else an argument such as x+8(FP).
type address struct {
	base     string
	offset   int
	argument string
}

func (a address) String() string {
	if a.argument != "" {
		return a.argument
	}
	return fmt.Sprintf("%d(%s)", a.offset, a.base)
}

// constant returns the contents of a data symbol, eight bytes at a time.
func (f *File) constant(name string) []uint64 {
	g := f.globals[name]
	require(g != nil, "the symbol is not in this file")
	values := make([]uint64, (g.Size+15)/16*2)
	for _, d := range g.Data {
		x, ok := d.Value.(operand.U64)
		require(ok && d.Offset%8 == 0, "the symbol holds data other than U64")
		values[d.Offset/8] = uint64(x)
	}
	return values
}

// splat reports whether x is a constant with the same bits in every lane, and returns them.
func (l *lowering) splat(x operand.Op) (uint32, bool) {
	m, ok := x.(operand.Mem)
	if !ok || m.Base != reg.StaticBase || m.Disp%4 != 0 {
		return 0, false
	}
	values := slices.Compact(l.file.constant(m.Symbol.Name))
	return uint32(values[0]), len(values) == 1 && uint32(values[0]) == uint32(values[0]>>32)
}

// locate emits what it takes to reach a memory operand.
func (l *lowering) locate(x operand.Op) address {
	m := x.(operand.Mem)
	a := address{offset: m.Disp}
	switch m.Base {
	case reg.FramePointer:
		require(m.Index == nil, "an indexed argument")
		return address{argument: m.Asm()}
	case reg.StaticBase:
		require(m.Index == nil, "an indexed symbol")
		f, name := l.file, m.Symbol.Name
		if _, placed := f.offsets[name]; !placed {
			f.constants, f.offsets[name] = append(f.constants, f.constant(name)...), 8*len(f.constants)
		}
		a.base, a.offset, l.usesPool = pool, a.offset+f.offsets[name], true
	case reg.StackPointer:
		if a.base, a.offset = "RSP", a.offset+localsAt; m.Index != nil {
			l.emit("MOVD RSP, %s", far) // a shifted ADD cannot read RSP
			a.base = far
		}
	default:
		a.base = general(m.Base)
	}
	if m.Index == nil {
		return a
	}
	if sum := (operand.Mem{Base: m.Base, Index: m.Index, Scale: m.Scale}); sum != l.held {
		l.emit("ADD %s<<%d, %s, %s", general(m.Index), bits.TrailingZeros8(m.Scale), a.base, indexed)
		l.held = sum
	}
	a.base = indexed
	return a
}

// exactly returns a register that holds the address.
func (l *lowering) exactly(a address) string {
	if a.argument == "" && a.offset == 0 {
		return a.base
	}
	l.emit("MOVD $%s, %s", a, far)
	return far
}

// storeOrLoad emits FSTPQ or FLDPQ.
func (l *lowering) storeOrLoad(instruction string, a address, low, high int) {
	if a.argument != "" || a.offset%16 != 0 || a.offset < -1024 || a.offset > 1008 {
		a = address{base: l.exactly(a)}
	}
	if instruction == "FSTPQ" {
		l.emit("FSTPQ (F%d, F%d), %s", low, high, a)
	} else {
		l.emit("FLDPQ %s, (F%d, F%d)", a, low, high)
	}
}

// halves returns the one or two registers that stand for an X or Y register.
func halves(x operand.Op) []int {
	require(operand.IsXMM(x) || operand.IsYMM(x), "want a vector register")
	return []int{2 * number(x), 2*number(x) + 1}[:x.(reg.Register).Size()/16]
}

func (l *lowering) load(dst []int, from operand.Op) {
	if a := l.locate(from); len(dst) == 2 {
		l.storeOrLoad("FLDPQ", a, dst[0], dst[1])
	} else {
		l.emit("FMOVQ %s, F%d", a, dst[0])
	}
}

func (l *lowering) store(to operand.Op, src []int) {
	if a := l.locate(to); len(src) == 2 {
		l.storeOrLoad("FSTPQ", a, src[0], src[1])
	} else {
		l.emit("FMOVQ F%d, %s", src[0], a)
	}
}

// source returns n registers, to be read only, that hold a vector operand.
func (l *lowering) source(x operand.Op, n int) []int {
	if !operand.IsMem(x) {
		return halves(x)[:n]
	}
	if _, ok := l.splat(x); ok && n == 2 {
		v := l.source(x, 1)[0]
		return []int{v, v}
	}
	return l.copyOf(x, n)
}

// copyOf returns n scratch registers that hold a vector operand.
func (l *lowering) copyOf(x operand.Op, n int) []int {
	v := make([]int, n)
	for h := range v {
		v[h] = l.scratch()
	}
	l.assign(v, x)
	return v
}

func (l *lowering) assign(dst []int, x operand.Op) {
	if operand.IsMem(x) {
		l.load(dst, x)
		return
	}
	for h, v := range dst {
		l.move(v, halves(x)[h])
	}
}
