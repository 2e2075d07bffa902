package neon

import (
	"regexp"
	"strings"

	"github.com/mmcloughlin/avo/ir"
)

// flagState is the set of amd64's flags that those of arm64 now stand for.
type flagState int

const (
	noFlags     flagState = 0
	zeroFlag    flagState = 1
	carryFlag   flagState = 2            // inverted, as after a subtraction
	signedFlags           = zeroFlag | 4 // with sign and overflow
	allFlags              = signedFlags | carryFlag
)

// conditions maps a condition to that of arm64, and to the flags that it needs.
var conditions = map[string]struct {
	name  string
	needs flagState
}{
	"EQ": {"EQ", zeroFlag}, "NE": {"NE", zeroFlag}, "MI": {"MI", signedFlags}, "PL": {"PL", signedFlags},
	"LT": {"LT", signedFlags}, "LE": {"LE", signedFlags}, "GT": {"GT", signedFlags}, "GE": {"GE", signedFlags},
	"CS": {"LO", carryFlag}, "CC": {"HS", carryFlag}, "HI": {"HI", allFlags}, "LS": {"LS", allFlags},
}

// jumpAliases maps Intel's names for jumps to Go's.
var jumpAliases = map[string]string{
	"JE": "JEQ", "JZ": "JEQ", "JNZ": "JNE", "JS": "JMI", "JNS": "JPL", "JL": "JLT", "JG": "JGT",
	"JB": "JCS", "JAE": "JCC", "JA": "JHI", "JBE": "JLS",
}

var keepsFlags = regexp.MustCompile(`^(J|CMOV|MOV|LEA|NOT|PREFETCH|V)`)

func writesFlags(in *ir.Instruction) bool { return !keepsFlags.MatchString(in.Opcode) }

// flagsAreRead looks ahead within a block. A reader beyond it finds noFlags, and is refused.
func flagsAreRead(nodes []ir.Node) bool {
	for _, node := range nodes {
		if in, ok := node.(*ir.Instruction); ok {
			if in.IsConditional || strings.HasPrefix(in.Opcode, "CMOV") || in.Opcode == "SBBQ" {
				return true
			}
			if writesFlags(in) {
				return false
			}
		}
	}
	return false
}

// condition returns arm64's name for a condition.
func (l *lowering) condition(name string) string {
	require(conditions[name].needs&^l.flagsBefore == 0, "its flags are not set earlier in its block, or differ on arm64")
	return conditions[name].name
}
