package records

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

func FuzzJSONAgreesWithTheStandardLibrary(f *testing.F) {
	for _, seed := range []string{`"a\n\"\\\u00e9\ud83d\ude00\ud800x"`, `{"a":[1,-2e3,{"b":null}],"c":true}`, `"\`, `[[],{}]`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		p := jsonParser{assembler: newAssembler(plan{}), data: data}
		err := p.value(0)
		if !json.Valid(data) || !utf8.Valid(data) || len(data) > maxDepth {
			return
		}
		if err != nil {
			t.Fatal(err)
		}
		var want string
		if json.Unmarshal(data, &want) == nil && string(p.slot(nil).value) != want {
			t.Errorf("got %q, want %q", p.slot(nil).value, want)
		}
		if trimmed := bytes.TrimSpace(data); strings.IndexByte(`{["`, trimmed[0]) >= 0 && valueEnd(trimmed) != len(trimmed) {
			t.Errorf("the value ends at %d, not %d", valueEnd(trimmed), len(trimmed))
		}
	})
}

func FuzzCSVReadsWhatTheStandardLibraryWrites(f *testing.F) {
	f.Add("a,\"b\"\n", " c", `d\",e`)
	f.Add(`C:\"`, `say \"hi\"`, `"`)
	f.Fuzz(func(t *testing.T, a, b, c string) {
		want := []string{"id", a, b, c}
		var out bytes.Buffer
		if err := csv.NewWriter(&out).WriteAll([][]string{want, want}); err != nil {
			t.Fatal(err)
		}
		var g grid
		if n := g.split(out.Bytes(), ',', true, 9); n != out.Len() || len(g.rows) != 2 {
			t.Fatalf("%d rows in %d bytes of %q", len(g.rows), n, out.String())
		}
		var got []string
		for _, c := range g.cells[g.rows[1].lo:] {
			got = append(got, string(g.appendValue(nil, c)))
		}
		if !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
