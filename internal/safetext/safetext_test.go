package safetext

import "testing"

func TestTerminal(t *testing.T) {
	for text, want := range map[string]string{
		"naïve 主题 \ufffd": "naïve 主题 \ufffd",
		"\x1b[2J":         `\x1b[2J`,
		"a\r\nb\x7f":      `a\r\nb\x7f`,
		"\u009b\u2028":    `\u009b\u2028`,
		"\u202etxt":       `\u202etxt`,
		"caf\xe9":         `caf\xe9`,
	} {
		if got := Terminal(text); got != want {
			t.Errorf("Terminal(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestCell(t *testing.T) {
	for _, text := range []string{"", " ", "word", "a=b", "-3", "+1.5e-3"} {
		if got := Cell(text); got != text {
			t.Errorf("Cell(%q) = %q", text, got)
		}
	}
	for _, text := range []string{"=1+1", "  =A1", "@SUM(A1)", "-1+2", "+Inf", "-0x1p2", "-", "\tx", "\r=1"} {
		if got := Cell(text); got != "'"+text {
			t.Errorf("Cell(%q) = %q", text, got)
		}
	}
}
