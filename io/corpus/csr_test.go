package corpus

import (
	"path/filepath"
	"strings"
	"testing"
)

// sample is the input of testdata/v1.csr, which was imported with --dedupe and --stem.
const sample = storyCSV + "d,space,A telescope found a distant planet!\n"

func TestVersion1StaysReadable(t *testing.T) {
	c := read(t, Options{Excerpts: true}, "testdata/v1.csr")
	same(t, "bags", bags(c), storyBags+" | distant found planet telescope")
	same(t, "training", trainingBags(c), storyBags+" | ")
	same(t, "ids", c.IDs, []string{"a", "b", "c", "d"})
	same(t, "columns", c.Columns, []Column{{"label", []string{"money", "sport", "space", "space"}}})
	same(t, "excerpt", c.Excerpts[1], "The striker scored a goal twice")
	same(t, "mapped", c.release != nil, true)
	same(t, "its preparation", bags(readLines(t, Options{Vocabulary: c.Vocabulary, Preparation: c.Preparation}, "The strikers' goals")), "goal striker")
}

func TestImportKeepsEverything(t *testing.T) {
	input := folder(t, "a.csv", sample+strings.Repeat("e,more,Planets and telescopes and many more words\n", 12000))
	opts := Options{Excerpts: true, Rules: Rules{Dedupe: true, MinDocuments: 1}}
	output := filepath.Join(t.TempDir(), "a.csr")
	if err := Import(t.Context(), []string{input}, opts, output); err != nil {
		t.Fatal(err)
	}
	want, got := read(t, opts, input), *read(t, Options{Excerpts: true}, output)
	got.release = nil
	same(t, "corpus", &got, want)

	twice := read(t, Options{Vocabulary: []string{"planet", "goal"}}, output, output)
	same(t, "under a model's words", trainingBags(twice.Select([]int{1, 2, 3, 12005})), "goal | planet |  | goal")
}

func TestAnyDamageToACSRFileIsRefused(t *testing.T) {
	whole := contents(t, "testdata/v1.csr")
	for at := 0; at < len(whole); at += 1 + len(whole)/60 {
		damaged := []byte(whole)
		damaged[at] ^= 4
		refuse(t, Options{}, ".csr file", folder(t, "a.csr", string(damaged)))
		refuse(t, Options{}, "truncated", folder(t, "a.csr", whole[:at]))
	}
}

func TestWhatIsWrittenIsReadBack(t *testing.T) {
	want := read(t, Options{}, folder(t, "a.ldac", "2 0:0.1 2:1e9\n0\n1 1:3\n0\n", "vocab.txt", fruit+"two words\n"))
	for _, name := range []string{"a.ldac", "a.mm", "a.npz", "a.csr"} {
		path := filepath.Join(t.TempDir(), name)
		if _, err := Write(path, "", want); err != nil {
			t.Fatal(err)
		}
		got := read(t, Options{}, path)
		same(t, name, got.Counts, want.Counts)
		same(t, name, got.Vocabulary, want.Vocabulary)
	}
}
