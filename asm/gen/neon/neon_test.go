package neon

import (
	encoding "encoding/binary"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"
)

// A state is 16 Y registers, AX and BX, and some memory.
const generalAt, memoryAt, stateBytes, states = 512, 528, 640, 24

func stateAt(offset int) operand.Mem { return operand.Mem{Base: reg.RDI, Disp: offset} }

func symbol(name string) operand.Mem { return operand.NewDataAddr(operand.NewStaticSymbol(name), 0) }

func indexedAt(offset, scale int) operand.Mem { return stateAt(offset).Idx(reg.RSI, uint8(scale)) }

// choices lists the operands for which a letter of a shape stands.
var choices = map[rune][]operand.Op{
	'y': {reg.Y0, reg.Y1, reg.Y2}, 'x': {reg.X0, reg.X1, reg.X2},
	'q': {reg.RAX, reg.RBX}, 'l': {reg.EAX, reg.EBX}, 'w': {reg.AX}, 'b': {reg.BL},
	'm': {stateAt(memoryAt), stateAt(memoryAt + 4), indexedAt(memoryAt, 4), indexedAt(memoryAt+32, 8)},
	'c': {symbol("splat"), symbol("zero"), symbol("ramp")},
	'n': {operand.I32(0), operand.I32(3), operand.I32(-5), operand.I32(100000)},
	'i': bytesOf(0, 1, 2, 4, 5, 6, 13, 14, 0x10, 0x11, 0x1b, 0x20, 0x30, 0x31, 0x4e, 0x83, 0xb1),
	'u': {reg.Y0}, 'g': {stateAt(memoryAt).Idx(reg.Y3, 4)}, 'v': {reg.Y1},
	'k': bytesOf(1, 7, 31, 40),
	'j': {operand.LabelRef("end")},
}

func bytesOf(values ...operand.U8) (x []operand.Op) {
	for _, value := range values {
		x = append(x, value)
	}
	return x
}

var shapes = strings.Fields(`j q l m qq ll mq ml qm lm nq nl qn ln nm mn kq kl lq wl wq bl bq wm bm nqq nll
	yy my cy ym xx mx xm xy yx yl xl lx xq qx yyy myy cyy xxx mxx iyy imy ixx iyx iym iyyy imyy icyy ixxx imxx ixyy yyyy ymyy ycyy ugv`)

var (
	readsFlags = regexp.MustCompile(`^(J|CMOV|SBB)`)
	// rounds matches the instructions whose NaNs may differ in sign and payload.
	rounds = regexp.MustCompile(`^V.*(ADD|SUB|MUL|DIV|SQRT|CVT).*[PS][SD] `)
)

func pick[T any](rng *rand.Rand, x []T) T { return x[rng.IntN(len(x))] }

func emit(c *build.Context, opcode string, operands ...operand.Op) bool {
	method := reflect.ValueOf(c).MethodByName(opcode)
	if !method.IsValid() || !method.Type().IsVariadic() && method.Type().NumIn() != len(operands) {
		return false
	}
	var args []reflect.Value
	for _, x := range operands {
		args = append(args, reflect.ValueOf(x))
	}
	method.Call(args)
	_, err := c.Result()
	return err == nil
}

// probe returns a function that runs one instruction on a state, or nil if amd64 has no
// such form. Half of the probes keep every vector live, which makes the lowering spill.
func probe(rng *rand.Rand, opcode, shape string) *ir.Function {
	var operands []operand.Op
	for _, letter := range shape {
		operands = append(operands, pick(rng, choices[letter]))
	}
	c := build.NewContext()
	c.Function("trial")
	if !emit(c, opcode, operands...) {
		return nil
	}
	vectors := []reg.VecPhysical{
		reg.Y0, reg.Y1, reg.Y2, reg.Y3, reg.Y4, reg.Y5, reg.Y6, reg.Y7,
		reg.Y8, reg.Y9, reg.Y10, reg.Y11, reg.Y12, reg.Y13, reg.Y14, reg.Y15,
	}[:pick(rng, []int{4, 16})]
	c = build.NewContext()
	c.Function("probe")
	c.SignatureExpr("func(state *byte)")
	c.Load(c.Param("state"), reg.RDI)
	c.MOVQ(operand.I32(2), reg.RSI)
	for i, y := range vectors {
		c.VMOVUPS(stateAt(32*i), y)
	}
	c.MOVQ(stateAt(generalAt), reg.RAX)
	c.MOVQ(stateAt(generalAt+8), reg.RBX)
	if readsFlags.MatchString(opcode) {
		pick(rng, []func(){
			func() { c.CMPQ(reg.RAX, reg.RBX) }, func() { c.CMPL(reg.EAX, reg.EBX) }, func() { c.CMPQ(reg.RAX, operand.I32(-1)) },
			func() { c.SUBQ(reg.RAX, reg.RBX) }, func() { c.ADDL(reg.EAX, reg.EBX) }, func() { c.DECQ(reg.RAX) },
			func() { c.BTQ(reg.RAX, reg.RBX) },
			func() { c.TESTQ(reg.RAX, reg.RBX) }, func() { c.ANDL(reg.EAX, reg.EBX) }, func() { c.XORQ(reg.RAX, reg.RBX) },
		})()
	}
	if shape == "ugv" {
		c.VPSRLD(operand.U8(28), reg.Y3, reg.Y3) // indices within the state
	}
	emit(c, opcode, operands...)
	if shape == "j" {
		c.NOTQ(reg.RAX)
		c.Label("end")
	}
	if opcode == "LEAQ" {
		c.SUBQ(reg.RDI, operands[1])
	}
	for i, y := range vectors {
		c.VMOVUPS(y, stateAt(32*i))
	}
	c.MOVQ(reg.RAX, stateAt(generalAt))
	c.MOVQ(reg.RBX, stateAt(generalAt+8))
	c.VZEROUPPER()
	c.RET()
	file, _ := c.Result()
	if pass.Compile.Execute(file) != nil || slices.ContainsFunc(file.Functions()[0].ISA, regexp.MustCompile("^AVX512").MatchString) {
		return nil
	}
	fn := file.Functions()[0]
	fn.Doc = []string{describe(&ir.Instruction{Opcode: opcode, Operands: operands})}
	return fn
}

func constants() *ir.File {
	file := ir.NewFile()
	file.Includes = []string{"textflag.h"}
	for i, name := range []string{"zero", "splat", "ramp"} {
		g := ir.NewStaticGlobal(name)
		g.Attributes = attr.RODATA | attr.NOPTR
		for j := range 4 {
			g.Append(operand.U64([]int{0, 0x3f8000003f800000, 0x3f80000040000000 + j<<52}[i]))
		}
		file.AddSection(g)
	}
	return file
}

func randomStates(rng *rand.Rand) (b []byte) {
	special := []uint32{0, 1 << 31, 1, 0x3f800000, 0x7f800000, 0xff800000, 0x7fc00000, 0xffffffff}
	for i := range states * stateBytes / 4 {
		x := math.Float32bits(float32(rng.NormFloat64()))
		if rng.IntN(3) == 0 {
			x = pick(rng, special)
		}
		b = encoding.LittleEndian.AppendUint32(b, x)
		if 4*i%stateBytes == memoryAt-4 && rng.IntN(2) == 0 {
			for _, at := range []int{len(b) - 16, len(b) - 8} {
				encoding.LittleEndian.PutUint64(b[at:], pick(rng, []uint64{0, 1, math.MaxUint64, 1 << 63}))
			}
		}
	}
	return b
}

// run builds the program in dir for an architecture, and returns what it prints.
func run(t *testing.T, dir, arch string, args ...string) []byte {
	cmd := exec.Command("go", append(append([]string{"run"}, args...), ".")...)
	cmd.Dir, cmd.Env, cmd.Stderr = dir, append(os.Environ(), "GOARCH="+arch), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v", arch, err)
	}
	return out
}

// madeNaN reports whether an instruction rounds, and left a NaN over the byte at.
func madeNaN(instruction string, state []byte, at int) bool {
	if strings.Contains(instruction, "PD ") {
		return rounds.MatchString(instruction) && math.IsNaN(math.Float64frombits(encoding.LittleEndian.Uint64(state[at&^7:])))
	}
	return rounds.MatchString(instruction) && encoding.LittleEndian.Uint32(state[at:])<<1 > 0xff000000
}

// Each rule, on random forms of its instruction, must leave the bits that this processor does.
func TestEveryRuleAgreesWithTheProcessor(t *testing.T) {
	processor, _ := os.ReadFile("/proc/cpuinfo")
	if _, err := exec.LookPath("qemu-aarch64"); err != nil || !strings.Contains(string(processor), " avx2 ") {
		t.Skip("needs AVX2 and qemu-aarch64")
	}
	rng, source := rand.New(rand.NewPCG(1, 1)), constants()
	lowered, covered := NewFile(source), map[string]bool{"RET": true, "VZEROUPPER": true}
	var declarations, names string
	for _, opcode := range slices.Sorted(maps.Keys(rules)) {
		if strings.HasPrefix(opcode, "BSF") {
			continue // its rule is that of TZCNT, and the states hold zeros
		}
		seen := map[string]bool{}
		for _, shape := range shapes {
			draws := 4
			if shape[0] == 'i' || shape == "j" || opcode == "SBBQ" {
				draws = 24
			}
			for range draws {
				fn := probe(rng, opcode, shape)
				if fn == nil {
					break
				}
				fn.Name = fmt.Sprint("probe", len(source.Sections))
				if (shape == "j" || opcode == "SBBQ" || !seen[fn.Doc[0]]) && lowered.Add(fn.Name, fn) == nil {
					source.AddSection(fn)
					covered[opcode], seen[fn.Doc[0]] = true, true
					declarations, names = declarations+"func "+fn.Name+"(state *byte)\n", names+fn.Name+",\n"
				}
			}
		}
		if !covered[opcode] {
			t.Errorf("no probe has %s", opcode)
		}
	}
	amd64, err := printer.NewGoAsm(printer.Config{}).Print(source)
	if err != nil {
		t.Fatal(err)
	}
	program, err := os.ReadFile("testdata/probe.go")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	for name, text := range map[string]string{
		"go.mod": "module probe\ngo 1.26\n", "main.go": string(program), "states": string(randomStates(rng)),
		"probes_amd64.s": string(amd64), "probes_arm64.s": lowered.String(),
		"probes.go": fmt.Sprintf("package main\nconst stateBytes = %d\n%svar functions = []func(*byte){\n%s}\n", stateBytes, declarations, names),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	want, got := run(t, dir, "amd64"), run(t, dir, "arm64", "-exec", "qemu-aarch64")
	for i, fn := range source.Functions() {
		for at := i * states * stateBytes; at < (i+1)*states*stateBytes; at += 4 {
			a, b := encoding.LittleEndian.Uint32(got[at:]), encoding.LittleEndian.Uint32(want[at:])
			if a != b && (!madeNaN(fn.Doc[0], got, at) || !madeNaN(fn.Doc[0], want, at)) {
				t.Errorf("%s: byte %d of the state is %#x, want %#x", fn.Doc[0], at%stateBytes, a, b)
				break
			}
		}
	}
	t.Logf("compared %d forms of %d instructions", len(source.Functions()), len(rules))
}

func TestWhatCannotBeLoweredIsLeftOut(t *testing.T) {
	for cause, body := range map[string]func(*build.Context){
		"no rule": func(c *build.Context) { c.RDTSC() },
		"flags": func(c *build.Context) {
			c.ADDQ(reg.RAX, reg.RBX)
			c.CMOVQCS(reg.RAX, reg.RBX)
		},
	} {
		c := build.NewContext()
		c.Function("f")
		body(c)
		source, _ := c.Result()
		lowered := NewFile(source)
		if err := lowered.Add("f", source.Functions()[0]); err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(lowered.String(), "TEXT") {
			t.Errorf("got error %v and\n%s\nwant %q and no function", err, lowered, cause)
		}
	}
}
