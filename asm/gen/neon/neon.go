// Package neon lowers an AVX2 function, after register allocation, to Go assembly for
// arm64, so that no routine needs a second description.
//
// Register Yn becomes the pair V(2n), V(2n+1), and general register n becomes Rn. Each
// instruction is lowered on its own, with the same rounding. Its scratch vectors are those
// that are dead at that point; where there are none, a live pair waits on the stack.
package neon

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These general registers have no counterpart on amd64.
const (
	indexed = "R19" // base + index*scale, kept from one instruction to the next
	far     = "R20" // an address whose offset does not fit its instruction
	left    = "R21" // operands that were constants or in memory
	right   = "R22"
	pool    = "R23" // the address of the file's constants
)

// localsAt is the offset of a function's locals from RSP, past the saved link register.
const localsAt = 16

// File collects the functions of one assembly file, and the constants that they use.
type File struct {
	globals   map[string]*ir.Global
	offsets   map[string]int
	constants []uint64
	text      strings.Builder
}

// NewFile returns an empty file for functions of source.
func NewFile(source *ir.File) *File {
	f := &File{globals: map[string]*ir.Global{}, offsets: map[string]int{}}
	for _, section := range source.Sections {
		if g, ok := section.(*ir.Global); ok {
			f.globals[g.Symbol.Name] = g
		}
	}
	return f
}

// String returns the assembly.
func (f *File) String() string {
	var b strings.Builder
	b.WriteString("#include \"textflag.h\"\n" + f.text.String())
	if len(f.constants) > 0 {
		b.WriteString("\n")
		for i, x := range f.constants {
			fmt.Fprintf(&b, "DATA constants<>+%d(SB)/8, $%#016x\n", 8*i, x)
		}
		fmt.Fprintf(&b, "GLOBL constants<>(SB), RODATA|NOPTR, $%d\n", 8*len(f.constants))
	}
	return b.String()
}

// Add lowers fn under a new name. If it cannot, it says why and adds no function.
func (f *File) Add(name string, fn *ir.Function) (err error) {
	l := &lowering{file: f, fn: fn}
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%s: %v", describe(l.now), cause)
		}
	}()
	for i, node := range fn.Nodes {
		switch node := node.(type) {
		case ir.Label:
			l.lines, l.held, l.flags = append(l.lines, "\n"+string(node)+":"), operand.Mem{}, noFlags
		case *ir.Instruction:
			l.instruction(node, fn.Nodes[i+1:])
		}
	}
	frame := 0
	if size := fn.LocalSize + 32*l.spillSlots; size > 0 {
		frame = (localsAt + size + 15) &^ 15
	}
	fmt.Fprintf(&f.text, "\n// func %s%s\nTEXT ·%[1]s(SB), $%[3]d-%d\n", name, fn.Signature, frame, fn.ArgumentBytes())
	if l.usesPool {
		fmt.Fprintf(&f.text, "\tMOVD $constants<>(SB), %s\n", pool)
	}
	f.text.WriteString(strings.Join(l.lines, "\n") + "\n")
	return nil
}

func describe(in *ir.Instruction) string {
	var operands []string
	for _, x := range in.Operands {
		operands = append(operands, x.Asm())
	}
	return strings.TrimSpace(in.OpcodeWithSuffixes() + " " + strings.Join(operands, ", "))
}

// lowering is the state of one function. Its methods panic on what they cannot lower.
type lowering struct {
	file       *File
	fn         *ir.Function
	lines      []string
	usesPool   bool
	spillSlots int
	held       operand.Mem // the base, index and scale whose sum is in indexed
	flags      flagState

	now         *ir.Instruction
	flagsBefore flagState
	flagsRead   bool  // a later instruction reads the flags that this one sets
	free        []int // vector registers that this instruction may overwrite
	bystanders  []int // Y registers that are live, but not its operands
	spilled     []int
}

// rules maps an opcode to its lowering, which gets the operands in Go's order.
var rules = map[string]func(l *lowering, x []operand.Op){}

func (l *lowering) emit(format string, args ...any) {
	l.lines = append(l.lines, "\t"+fmt.Sprintf(format, args...))
}

func (l *lowering) instruction(in *ir.Instruction, rest []ir.Node) {
	l.now = in
	rule := rules[in.OpcodeWithSuffixes()]
	require(rule != nil, "no rule for this instruction")
	l.findScratch()
	if l.flagsBefore = l.flags; writesFlags(in) {
		l.flags, l.flagsRead = noFlags, flagsAreRead(rest)
	}
	rule(l, in.Operands)
	for slot, y := range l.spilled {
		l.storeOrLoad("FLDPQ", l.spillSlot(slot), 2*y, 2*y+1)
	}
	for _, r := range in.OutputRegisters() {
		switch {
		case r.Kind() == reg.KindVector && r.Size() == 16:
			l.clear(2*number(r) + 1) // a write to Xn clears the rest of Yn
		case l.held.Index != nil && (r.ID() == l.held.Base.ID() || r.ID() == l.held.Index.ID()):
			l.held = operand.Mem{}
		}
	}
}

func require(ok bool, otherwise string) {
	if !ok {
		panic(otherwise)
	}
}

func number(r operand.Op) int { return int(r.(reg.Register).ID().Index()) }

func (l *lowering) findScratch() {
	var live, used [16]bool
	for id, mask := range l.now.LiveOut {
		if id.Kind() == reg.KindVector && mask != 0 {
			live[l.fn.Allocation.LookupDefault(id).Index()] = true
		}
	}
	for _, r := range l.now.Registers() {
		if r.Kind() == reg.KindVector {
			used[number(r)] = true
		}
	}
	l.free, l.bystanders, l.spilled = nil, nil, nil
	for y := 15; y >= 0; y-- {
		switch {
		case used[y]:
		case live[y]:
			l.bystanders = append(l.bystanders, y)
		default:
			l.free = append(l.free, 2*y, 2*y+1)
		}
	}
}

// scratch returns a vector register that is the caller's until this instruction ends.
func (l *lowering) scratch() int {
	if len(l.free) == 0 {
		slot := len(l.spilled)
		y := l.bystanders[slot]
		l.storeOrLoad("FSTPQ", l.spillSlot(slot), 2*y, 2*y+1)
		l.spilled, l.free, l.spillSlots = append(l.spilled, y), []int{2 * y, 2*y + 1}, max(l.spillSlots, slot+1)
	}
	v := l.free[0]
	l.free = l.free[1:]
	return v
}

func (l *lowering) spillSlot(slot int) address {
	return address{base: "RSP", offset: localsAt + l.fn.LocalSize + 32*slot}
}

// build calls fill with a register whose value ends in dst, and that is none of inputs.
func (l *lowering) build(dst int, inputs []int, fill func(v int)) {
	if !slices.Contains(inputs, dst) {
		fill(dst)
		return
	}
	v := l.scratch()
	fill(v)
	l.move(dst, v)
	l.free = append(l.free, v)
}
