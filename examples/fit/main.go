// Command fit finds the topics of a corpus, and then those of a new sentence.
//
//	go run ./examples/fit articles.csv "The rocket reached its orbit."
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"slices"
	"strings"

	"github.com/stickbreak/stickbreak/engine"
	"github.com/stickbreak/stickbreak/io/corpus"
)

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: fit CORPUS SENTENCE")
	}
	if err := run(context.Background(), os.Stdout, os.Args[1], os.Args[2]); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer, path, sentence string) error {
	c, err := corpus.Read(ctx, []string{path}, corpus.Options{})
	if err != nil {
		return err
	}
	defer c.Close()
	m, err := engine.Fit(ctx, c.Counts, engine.Options{})
	if err != nil {
		return err
	}
	m.Vocabulary = c.Vocabulary

	// The corpus's vocabulary and preparation give new text the same columns.
	fresh, err := corpus.Read(ctx, []string{"-"}, corpus.Options{
		Stdin: strings.NewReader(sentence), Format: "lines", Vocabulary: c.Vocabulary, Preparation: c.Preparation,
	})
	if err != nil {
		return err
	}
	rows, err := engine.Infer(ctx, m, fresh.Counts)
	if err != nil {
		return err
	}
	for _, row := range rows {
		k := slices.Index(row, slices.Max(row))
		var words []string
		for _, w := range m.TopWords(k, 8) {
			words = append(words, m.Word(w))
		}
		fmt.Fprintf(out, "Of %d topics, the sentence is %.0f%% topic %d: %q\n", m.K(), 100*row[k], k, words)
	}
	return nil
}
