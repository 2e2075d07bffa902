package main

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stickbreak/stickbreak/internal/check"
)

// desks writes 90 documents from three desks, the first with half of them, and their metadata in reverse order.
func desks(t *testing.T) (documents, metadata string) {
	rng, rows, facts := rand.New(rand.NewPCG(1, 1)), "id,desk,text\n", ""
	for d := range 90 {
		desk := []int{0, 0, 0, 1, 1, 2}[d%6]
		rows += fmt.Sprintf("d%d,desk%d,", d, desk)
		for range 30 {
			rows += fmt.Sprintf("word%c%c ", 'a'+desk, 'a'+rng.IntN(12))
		}
		rows += "\n"
		facts = fmt.Sprintf("d%d,%d-03-%02d,<b>%d;all\n", d, 2000+desk, 1+d%28, desk) + facts
	}
	return file(t, "desks.csv", rows), file(t, "meta.csv", "id,day,authors\n"+facts)
}

func TestClustersReachEveryOutput(t *testing.T) {
	documents, metadata := desks(t)
	out := t.TempDir()
	fitted := succeed(t, "fit", documents, "-o", out, "--metadata", metadata, "--context", "day,authors", "--clusters", "5", "--topics", "4", "--max-df", "1", "--holdout", "0.1")
	holds := func(name, text string, parts ...string) {
		t.Helper()
		for _, part := range parts {
			if !strings.Contains(text, part) {
				t.Errorf("%s lacks %q:\n%.1500s", name, part, text)
			}
		}
	}
	content := func(name string) string {
		text, err := os.ReadFile(filepath.Join(out, name))
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	holds("fit", fitted.stderr+fitted.stdout, "by id", "day:date", "authors:tags", "mc2 found", "cluster  documents")
	holds("documents.csv", content("documents.csv"), ",cluster\nd0,", ",30,0\nd1,", ",30,1\nd4,", ",30,2\nd6,")
	holds("report.html", content("report.html"), `"clusters":[{`, "Around 2001-03-", `"value":"\u003cb\u003e2"`, `"likeness"`, "--context day:date")

	// With no known word, the context alone decides.
	fresh, lines := file(t, "new.jsonl", `{"text": "unheard of", "day": "2002-03-10"}`+"\n"+`{"text": "wordba wordbb wordbc"}`+"\n"), filepath.Join(out, "new.jsonl")
	holds("infer", succeed(t, "infer", out, fresh, "-o", lines).stderr, `no column "authors"`)
	holds("new.jsonl", content("new.jsonl"), "\"cluster\":2}\n{\"id\":\"1\"", `"cluster":1}`)

	var scored struct{ Clusters clusterEvaluation }
	if err := json.Unmarshal([]byte(succeed(t, "eval", out, documents, "--metadata", metadata, "--labels", "desk", "--json").stdout), &scored); err != nil {
		t.Fatal(err)
	}
	c := scored.Clusters
	check.AllClose(t, "clusters and agreement", []float64{float64(c.Count), float64(c.Labelled), c.NMI, c.Purity, c.AdjustedRand}, []float64{3, 90, 1, 1, 1}, 1e-9, 0)
	check.AllClose(t, "perplexities", []float64{c.Perplexity, c.ContextAlone.Perplexity}, []float64{12, 12}, 0.5, 0)
	fail(t, 1, `--labels: there is no column "dsk"`, "eval", out, documents, "--labels", "dsk")
	fail(t, 1, "has 1 rows, but the corpus has 90", "infer", out, documents, "-o", lines, "--metadata", file(t, "m.csv", "day\n2000-01-01\n"))
	fail(t, 2, "is an input", "infer", out, documents, "-o", metadata, "--metadata", metadata)

	t.Run("parquet", func(t *testing.T) {
		python, table := check.Python(t, "pyarrow"), filepath.Join(out, "all.parquet")
		succeed(t, "infer", out, documents, "-o", table, "--top", "1")
		const script = "import sys, pyarrow.parquet as q; print(q.read_table(sys.argv[1])['cluster'].to_pylist()[:6])"
		holds("all.parquet", check.Run(t, python, "-c", script, table), "[0, 0, 0, 1, 1, 2]")
	})
}

func TestBadContextIsRefusedByItsCause(t *testing.T) {
	documents, _ := desks(t)
	refuse := func(status int, cause string, flags ...string) {
		t.Helper()
		fail(t, status, cause, append([]string{"fit", documents, "-o", t.TempDir(), "--max-df", "1"}, flags...)...)
	}
	table := func(content string) string { return "--metadata=" + file(t, "m.csv", content) }
	refuse(1, `no column "year": choose from desk`, "--context", "year")
	refuse(1, "has 2 rows, but the corpus has 90", "--context", "x", table("x\n1\n2\n"))
	refuse(1, `line 3: duplicate id "d0"`, "--context", "x", table("id,x\nd0,1\nd0,2\n"))
	refuse(1, `cannot read "2001-13-01" as a date`, "--context", "x", table("x\n"+strings.Repeat("2001-12-01\n", 89)+"2001-13-01\n"))
	refuse(1, "no value for any document", "--context", "x", table("x,y\n"+strings.Repeat(",1\n", 90)))
	refuse(2, `names "desk" twice`, "--context", "desk,desk:tags")
	refuse(2, "--context does not apply to --algorithm hdp", "--context", "desk", "--algorithm", "hdp")
	refuse(2, "--clusters must be more than 0", "--clusters", "0")
	refuse(2, "--moves takes all, none or merge", "--clusters", "3", "--moves", "birth")
}
