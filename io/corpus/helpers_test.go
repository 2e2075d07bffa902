package corpus

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// folder writes pairs of name and content to a new folder, and returns the first file's path.
func folder(t testing.TB, files ...string) string {
	t.Helper()
	dir := t.TempDir()
	for pair := range slices.Chunk(files, 2) {
		path := filepath.Join(dir, pair[0])
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(pair[1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(dir, files[0])
}

func read(t testing.TB, opts Options, paths ...string) *Corpus {
	t.Helper()
	c, err := Read(t.Context(), paths, opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.Close() })
	if err := c.Counts.Validate(); err != nil {
		t.Fatal(err)
	}
	return c
}

// refuse reads input that must fail with a message that holds cause.
func refuse(t *testing.T, opts Options, cause string, paths ...string) {
	t.Helper()
	if _, err := Read(t.Context(), paths, opts); err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("%s: got error %v, want %q", filepath.Base(paths[0]), err, cause)
	}
}

// bags spells a corpus as "apple pear:2 | plum": each document's words in alphabetical order.
func bags(c *Corpus) string {
	var documents []string
	for d := range c.Counts.Documents() {
		var bag []string
		words, counts := c.Counts.Row(d)
		for i, w := range words {
			name := fmt.Sprint(w)
			if c.Vocabulary != nil {
				name = c.Vocabulary[w]
			}
			if counts[i] != 1 {
				name += fmt.Sprint(":", counts[i])
			}
			bag = append(bag, name)
		}
		slices.Sort(bag)
		documents = append(documents, strings.Join(bag, " "))
	}
	return strings.Join(documents, " | ")
}

func trainingBags(c *Corpus) string {
	return bags(&Corpus{Counts: c.Training(), Vocabulary: c.Vocabulary})
}

func same[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %.600s\nwant %.600s", what, fmt.Sprint(got), fmt.Sprint(want))
	}
}

func gzipped(content string) string {
	var b bytes.Buffer
	z, _ := gzip.NewWriterLevel(&b, gzip.BestSpeed)
	_, _ = z.Write([]byte(content))
	_ = z.Close()
	return b.String()
}

// logged returns opts with a log, and what is said to it.
func logged(opts Options) (Options, *strings.Builder) {
	said := new(strings.Builder)
	opts.Log = func(s string) { said.WriteString(s + "\n") }
	return opts, said
}

func contents(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}
