package corpus

import (
	"fmt"
	"strings"
	"testing"
)

const (
	fruit     = "apple\npear\nplum\n"
	fruitBags = "apple:2 plum |  | pear:3 plum"
	banner    = "%%MatrixMarket matrix coordinate "
)

var countForms = map[string]string{
	"a.ldac":         "2 2:1 0:2\n0\n2 1:3 2:1\n",
	"r.lda-c":        "2 0:2e+00 2e+00:1\r\n0\r\n3 1:1\t1:2.0  2:1\r\n\r\n",
	"ldac.dat":       "2 0:2 2:1\n0\n2 1:3 2:1",
	"docword.x.txt":  "3\n3\n4\n1 1 2\n1 3 1\n3 2 3\n3 3 1\n",
	"uci.txt":        "3   \n3   \n4   \n3 3 1\n1 1 2\n3 2 3\n1 3 1\n\n",
	"a.mm":           banner + "real general\n% a comment\n3 3 4    \n1 1 2.0\n3 2 3E0\n1 3 1\n3 3 1\n",
	"mm.txt":         banner + "integer general\n3 3 5\n1 1 2\n1 3 1\n2 2 0\n3 2 3\n3 3 1\n",
	"miscounted.mtx": banner + "integer general\n3 3 9\n1 1 2\n1 3 1\n3 2 3\n3 3 1\n",
	"zero.svm":       "# made by hand\n1 0:2 2:1\n-1 \n1 qid:4 1:3 2:1 # note\n",
	"one.svmlight":   "0 1:2 3:1\n0 \n0 2:3 3:1\n",
	"svm.txt":        "7 1:2 3:1\n7\n7 2:3 3:1\n",
	"a.vw":           "1 'a| apple:2 plum\n-1 |\n1 0.5 | pear pear:2 plum\n",
	"artm.vw":        "a apple:2 plum\nb\nc |@default_class pear:3 plum\n",
	"a.low":          "3\napple plum apple\n\npear pear plum pear\n\n",
}

func TestEveryCountFormatGivesTheSameMatrix(t *testing.T) {
	for name, content := range countForms {
		for _, form := range [][2]string{{name, content}, {name + ".gz", gzipped("\ufeff" + content)}} {
			c := read(t, Options{}, folder(t, form[0], form[1], "vocab.txt", fruit))
			same(t, form[0], bags(c), fruitBags)
			same(t, form[0]+" vocabulary", c.Vocabulary, strings.Fields(fruit))
		}
	}
}

func TestCountsInSpecialForms(t *testing.T) {
	for _, c := range []struct{ name, content, vocabulary, want string }{
		{"fraction.ldac", "1 1:0.25\n", fruit, "pear:0.25"},
		{"huge.ldac", "1 0:1000000000\n", "one word\n", "one word:1e+09"},
		{"pattern.mm", banner + "pattern symmetric\n3 3 2\n1 1\n3 2\n", fruit, "apple | plum | pear"},
		{"words-by-documents.mm", banner + "real general\n3 2 2\n3 1 5\n1 2 1\n", fruit, "plum:5 | apple"},
		{"dictionary.ldac", "1 1:1\n", "9\n1\tapple\t4\n0\tpear\t2\n", "apple"},
		{"stated.svm", "# Column indices are zero-based\n0 1:1\n", fruit, "pear"},
		{"spaces.vw", "1 |a:2 x y:2 |b x\n", fruit, "a^x:2 a^y:4 b^x"},
	} {
		same(t, c.name, bags(read(t, Options{}, folder(t, c.name, c.content, c.name+".vocab", c.vocabulary))), c.want)
	}
	same(t, "JSON vocabulary", bags(read(t, Options{}, folder(t, "a.ldac", "1 1:1\n", "vocab.json", `{"b":0,"a":1}`))), "a")
}

func TestBadCountsAreRefusedByLineAndCause(t *testing.T) {
	packed := gzipped(strings.Repeat("1 0:1\n2 1:7 2:9\n", 50))
	for _, c := range []struct{ name, content, cause string }{
		{"a.ldac", "1 0:1\n3 0:1 1:1", "a.ldac, line 2: the line declares 3 words and holds 2: is the file truncated?"},
		{"a.ldac", "1 0:1\n2 0:1 1:", `line 2: "1:" is not id:count; is the file truncated`},
		{"a.ldac", "1 0:1\n\n1 3:1\n", "line 3: word id 3 is past the vocabulary"},
		{"a.ldac", "1 0:-1\n", "line 1: the count -1 is negative"},
		{"a.ldac", "1 0:NaN\n", "line 1: a count is NaN"},
		{"a.ldac", "1 0:inf\n", "past the limit"},
		{"a.ldac", "2 0:1e12 0:1e12\n", "add up to"},
		{"a.ldac", "1 -1:1\n", `"-1" is not a word id`},
		{"a.ldac", "", "the corpus is empty: it has no documents"},
		{"a.ldac", "0\n0\n", "the corpus is empty: its 2 documents have no words"},
		{"a.ldac.gz", packed[:len(packed)-12], "the file is truncated"},
		{"a.uci", "3\n3\n4\n1 1 2\n2 3 1\n", "truncated: it declares 4 entries and holds 2"},
		{"a.uci", "1\n3\n1\n1 4 2\n", "line 4: word id 4 is outside the vocabulary"},
		{"a.uci", "1\n3\n1\n2 1 2\n", "line 4: document id 2"},
		{"a.uci", "1\n3\n2\n1 1 2\n1 2", "line 5: an entry has no count"},
		{"a.uci", "1\n4\n1\n1 1 2\n", "declares 4 words"},
		{"a.uci", "2000000000\n3\n1\n1 1 2\n", "its header cannot be right"},
		{"a.mm", banner + "real general\n9 9000000000 1\n1 1 1\n", "the limit is"},
		{"a.mm", banner + "real general\n9 3 90000000000000\n1 1 1\n", "truncated"},
		{"a.mm", banner + "complex general\n1 3 1\n1 1 1 1\n", "complex"},
		{"a.svm", "0 1:1 2:1\n", "--first-id"},
		{"a.svm", "0 0:1\n0 3:1\n", "line 2: word id 3 is past the vocabulary"},
		{"a.vw", "1 | a:-2\n", "line 1: in \"a:-2\": the count -2 is negative"},
		{"a.low", "3\na b\n", "truncated"},
		{"a.npz", "PK\x03\x04 and no more", "truncated or damaged"},
	} {
		refuse(t, Options{}, c.cause, folder(t, c.name, c.content, "vocab.txt", fruit))
	}
	refuse(t, Options{}, "past the limit", folder(t, "a.ldac", "1 4000000000:1\n"))
}

func TestABadLineIsFoundInALaterChunk(t *testing.T) {
	path := folder(t, "a.ldac", strings.Repeat("2 0:1 1:2\n", 70000)+"1 x:1\n1 2:1\n")
	refuse(t, Options{Threads: 4}, "line 70001:", path)
	opts, said := logged(Options{SkipBad: true})
	c := read(t, opts, path)
	same(t, "the last rows", bags(c.Select([]int{69999, 70000, 70001})), "0 1:2 |  | 2")
	same(t, "reported", strings.Contains(said.String(), "Skipped 1 bad records"), true)
}

func TestEntriesInColumnOrderSpanBatches(t *testing.T) {
	const documents = 40000
	var b strings.Builder
	fmt.Fprintf(&b, "%sinteger general\n%d 2 %d\n", banner, documents, 2*documents)
	for i := range 2 * documents {
		fmt.Fprintln(&b, i%documents+1, i/documents+1, i+1)
	}
	c := read(t, Options{}, folder(t, "a.mm", b.String()))
	for d := range documents {
		if _, counts := c.Counts.Row(d); len(counts) != 2 || counts[0] != float32(d+1) || counts[1] != float32(d+1+documents) {
			t.Fatalf("document %d has counts %v", d, counts)
		}
	}
}

func TestFilesWithDifferentVocabulariesAreJoinedByName(t *testing.T) {
	a, b := folder(t, "a.ldac", "1 2:1\n", "vocab.txt", fruit), folder(t, "b.svm", "0 1:4 2:1\n", "vocab.txt", "plum\nfig\n")
	same(t, "bags", bags(read(t, Options{}, a, b)), "plum | fig plum:4")
	refuse(t, Options{}, "only one has a vocabulary", a, folder(t, "c.ldac", "1 0:1\n"))
	refuse(t, Options{}, "some of it is text", a, folder(t, "c.txt", "some words\n"))
}

func TestCountsTakeAModelsColumns(t *testing.T) {
	path := folder(t, "a.ldac", countForms["a.ldac"], "vocab.txt", fruit)
	c := read(t, Options{Vocabulary: []string{"plum", "fig", "apple"}}, path)
	same(t, "bags", bags(c), "apple:2 plum |  | plum")
	same(t, "unknown", c.Unknown, 3)
	same(t, "extended", read(t, Options{Vocabulary: []string{"plum", "fig"}, Extend: true}, path).Vocabulary, []string{"plum", "fig", "apple", "pear"})

	c = read(t, Options{Words: 2}, folder(t, "a.ldac", countForms["a.ldac"]))
	same(t, "by id", fmt.Sprint(bags(c), c.Counts.Words, c.Unknown), "0:2 |  | 1:32 2")
}

func TestCountsArePrunedOnlyWhenAsked(t *testing.T) {
	path := folder(t, "a.ldac", countForms["a.ldac"]+"2 2:1 0:2\n", "vocab.txt", fruit+"unused\n")
	same(t, "words", read(t, Options{}, path).Counts.Words, 4)
	same(t, "--min-df", read(t, Options{Rules: Rules{MinDocuments: 2}}, path).Vocabulary, []string{"apple", "plum"})
	same(t, "stop words", bags(read(t, Options{Rules: Rules{StopWords: []string{"Plum"}}}, path)), "apple:2 |  | pear:3 | apple:2")
	same(t, "--dedupe", trainingBags(read(t, Options{Rules: Rules{Dedupe: true}}, path)), fruitBags+" | ")
	refuse(t, Options{Rules: Rules{Stem: true}}, "need text", path)
}
