package corpus

import (
	"bytes"
	"maps"
	"path/filepath"
	"slices"
	"testing"

	"github.com/parquet-go/parquet-go"
)

// fuzz checks that any input in a format gives an error, or a sound corpus whose rows line up.
func fuzz(f *testing.F, format string, seeds ...string) {
	for _, seed := range seeds {
		f.Add([]byte(seed), false)
		f.Add([]byte(seed[:len(seed)*2/3]), true)
	}
	f.Fuzz(func(t *testing.T, data []byte, lenient bool) {
		rules := Rules{Languages: []string{"en"}, Dedupe: lenient}
		if format == "lines" {
			rules.Phrases, rules.Stem = lenient, lenient
		}
		c, err := Read(t.Context(), []string{"-"}, Options{Format: format, Stdin: bytes.NewReader(data), SkipBad: lenient, Threads: 1, Excerpts: true, Rules: withoutNames(format, rules)})
		if err != nil {
			return
		}
		defer c.Close()
		if err := c.Counts.Validate(); err != nil {
			t.Fatal(err)
		}
		documents := c.Counts.Documents()
		same(t, "training rows", c.Training().Documents(), documents)
		for _, column := range append(c.Columns, Column{"ids", c.IDs}, Column{"excerpts", c.Excerpts}) {
			if column.Values != nil {
				same(t, column.Name, len(column.Values), documents)
			}
		}
		if c.Vocabulary != nil {
			same(t, "words", len(c.Vocabulary), c.Counts.Words)
		}
	})
}

// withoutNames drops the rules that counts without a vocabulary would be refused for.
func withoutNames(format string, r Rules) Rules {
	switch format {
	case "", "ldac", "uci", "mm", "svmlight", "npz":
		r.Languages = nil
	}
	return r
}

func FuzzLDAC(f *testing.F) { fuzz(f, "ldac", countForms["a.ldac"], countForms["r.lda-c"]) }
func FuzzUCI(f *testing.F)  { fuzz(f, "uci", countForms["uci.txt"]) }
func FuzzMatrixMarket(f *testing.F) {
	fuzz(f, "mm", countForms["a.mm"], banner+"pattern symmetric\n2 2 1\n2 1\n")
}
func FuzzSVMlight(f *testing.F)  { fuzz(f, "svmlight", countForms["zero.svm"], countForms["svm.txt"]) }
func FuzzVW(f *testing.F)        { fuzz(f, "vw", countForms["a.vw"], countForms["artm.vw"]) }
func FuzzLow(f *testing.F)       { fuzz(f, "low", countForms["a.low"]) }
func FuzzMallet(f *testing.F)    { fuzz(f, "mallet", storyForms()["a.mallet"]) }
func FuzzJSONLines(f *testing.F) { fuzz(f, "jsonl", storyJSON) }
func FuzzJSON(f *testing.F)      { fuzz(f, "json", storyForms()["wrapped.json"], storyForms()["list.json"]) }
func FuzzCSV(f *testing.F)       { fuzz(f, "csv", storyForms()["titled.csv"], storyForms()["excel.txt"]) }
func FuzzLines(f *testing.F) {
	fuzz(f, "lines", storyLines, "政府的经济 รัฐบาลไทย データを\n政府 <b>&amp;</b>")
}

func FuzzDetection(f *testing.F) {
	var seeds []string
	for _, forms := range []map[string]string{storyForms(), countForms} {
		for _, name := range slices.Sorted(maps.Keys(forms)) {
			seeds = append(seeds, forms[name])
		}
	}
	fuzz(f, "", seeds...)
}

func FuzzNPZ(f *testing.F) {
	path := filepath.Join(f.TempDir(), "a.npz")
	if _, err := Write(path, "", read(f, Options{}, "testdata/v1.csr")); err != nil {
		f.Fatal(err)
	}
	fuzz(f, "npz", contents(f, path))
}

func FuzzParquet(f *testing.F) {
	var b bytes.Buffer
	if err := parquet.Write(&b, []struct{ ID, Text string }{{"a", "apples fall"}, {"b", "birds sing"}}); err != nil {
		f.Fatal(err)
	}
	fuzz(f, "parquet", b.String())
}
