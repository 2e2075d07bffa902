package column

import (
	"fmt"
	"strings"
	"testing"
)

func TestAColumnSettlesItsNotation(t *testing.T) {
	for values, want := range map[string]string{
		"1.234|-2e3|7":        "1.234 -2000 7 ",
		"1,234|1,234.5|7":     "1234 1234.5 7 ",
		"1,234|0,5|7":         "1.234 0.5 7 ",
		"1.234|1.234.567":     "1234 1.234567e+06 ",
		"1\u00a0234,5|12":     "1234.5 12 ",
		"1.5|2.5|3,5|NaN|Inf": "1.5 2.5 ? ? ? ",
		"1,234|7":             "thousands or decimals",
	} {
		list, got := strings.Split(values, "|"), ""
		read, err := NumberReader(list)
		for _, value := range list {
			if x, ok := read(value); ok {
				got += fmt.Sprint(x, " ")
			} else {
				got += "? "
			}
		}
		if err != nil && !strings.Contains(err.Error(), want) || err == nil && got != want {
			t.Errorf("%q gives %q and %v, want %q", values, got, err, want)
		}
	}
}

func TestLabelsIgnoreEncodingButNotCase(t *testing.T) {
	if got := Label(" Cafe\u0301 ＵＫ"); got != "Café UK" {
		t.Errorf("got %q", got)
	}
}
