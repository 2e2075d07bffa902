package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// This file has a routine's scalar side: arguments, addresses and loops.

type gp = reg.GPVirtual

// base returns the address of a slice argument.
func (v *isa) base(name string) gp {
	r := v.GP64()
	v.Load(v.Param(name).Base(), r)
	return r
}

// length returns the length of a slice argument.
func (v *isa) length(name string) gp {
	r := v.GP64()
	v.Load(v.Param(name).Len(), r)
	return r
}

// integer returns an integer argument.
func (v *isa) integer(name string) gp {
	r := v.GP64()
	v.Load(v.Param(name), r)
	return r
}

// scalar returns a float32 argument in every lane.
func (v *isa) scalar(name string) vec {
	b, err := v.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return v.broadcast(b.Addr)
}

// result stores lane 0 of x as the named float32 result.
func (v *isa) result(name string, x vec) {
	b, err := v.Return(name).Resolve()
	if err != nil {
		panic(err)
	}
	v.VMOVSS(x.AsX(), b.Addr)
}

func (v *isa) copyOf(x operand.Op) gp {
	r := v.GP64()
	v.MOVQ(x, r)
	return r
}

func (v *isa) number(n int) gp { return v.copyOf(operand.I32(n)) }

// index returns the uint32 at m.
func (v *isa) index(m operand.Mem) gp {
	r := v.GP64()
	v.MOVL(m, r.As32())
	return r
}

// row returns the address of the row of table whose number is the uint32 at m.
func (v *isa) row(table gp, m operand.Mem, stride operand.Op) gp {
	r := v.index(m)
	v.IMULQ(stride, r)
	v.LEAQ(at(table, r), r)
	return r
}

// skip moves pointer on by n 4-byte elements.
func (v *isa) skip(pointer, n gp) { v.LEAQ(at(pointer, n), pointer) }

// at is element i of an array of 4-byte elements.
func at(base, i gp) operand.Mem { return operand.Mem{Base: base, Index: i, Scale: 4} }

func deref(pointer gp) operand.Mem { return operand.Mem{Base: pointer} }

// nth is the n-th vector from m.
func (v *isa) nth(m operand.Mem, n int) operand.Mem { return m.Offset(4 * v.lanes * n) }

func (v *isa) label() operand.LabelRef {
	v.labels++
	return operand.LabelRef(fmt.Sprint("l", v.labels))
}

func (v *isa) place(l operand.LabelRef) { v.Label(string(l)) }

// while emits `for ; i < end; i += step { body() }`.
func (v *isa) while(i gp, end operand.Op, step int, body func()) {
	top, done := v.label(), v.label()
	v.CMPQ(i, end)
	v.JGE(done)
	v.place(top)
	body()
	v.ADDQ(operand.I32(step), i)
	v.CMPQ(i, end)
	v.JL(top)
	v.place(done)
}

// loop emits `for i := 0; i < end; i += step { body(i) }`.
func (v *isa) loop(end operand.Op, step int, body func(i gp)) {
	i := v.number(0)
	v.while(i, end, step, func() { body(i) })
}

// vectors calls body for each vector of an array of n elements.
func (v *isa) vectors(n operand.Op, body func(i gp)) { v.loop(n, v.lanes, body) }

// ladder covers 0 to end in steps of each size in turn, for as long as that size fits.
func (v *isa) ladder(end gp, sizes []int, body func(i gp, size int)) {
	i := v.number(0)
	for _, size := range sizes {
		last := v.copyOf(end)
		v.SUBQ(operand.I32(size-1), last)
		v.while(i, last, size, func() { body(i, size) })
	}
}

// branch emits body(n) for each n from 1 to most, and runs the one for the units in
// width, or the last where there are more. It lets a loop keep a whole row in registers.
func (v *isa) branch(width gp, most int, body func(units int)) {
	done := v.label()
	for n := 1; n < most; n++ {
		next := v.label()
		v.CMPQ(width, operand.I32(n*unit))
		v.JG(next)
		body(n)
		v.JMP(done)
		v.place(next)
	}
	body(most)
	v.place(done)
}
