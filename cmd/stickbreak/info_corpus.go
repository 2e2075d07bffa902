package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stickbreak/stickbreak/io/corpus"
)

// corpusInfo is what info says of a corpus.
type corpusInfo struct {
	Kind      string   `json:"kind"`
	Documents int      `json:"documents"`
	Words     int      `json:"words"`
	NonZeros  int64    `json:"nonzeros"`
	Tokens    float64  `json:"tokens"`
	Empty     int      `json:"empty_documents"`
	Columns   []string `json:"columns"`
}

func (info *corpusInfo) add(part *corpus.Corpus) error {
	counts := part.Counts
	info.Documents += counts.Documents()
	info.Words = counts.Words
	info.NonZeros += counts.NonZeros()
	for d := range counts.Documents() {
		length := counts.Length(d)
		if info.Tokens += length; length == 0 {
			info.Empty++
		}
	}
	info.Columns = []string{}
	for _, column := range part.Columns {
		info.Columns = append(info.Columns, column.Name)
	}
	return nil
}

// describeCorpus is the info command for a corpus.
func describeCorpus(cmd *cobra.Command, paths []string, input *inputFlags, asJSON bool) error {
	opts, err := input.options(cmd)
	if err != nil {
		return err
	}
	info := corpusInfo{Kind: "corpus"}
	if err := corpus.Stream(cmd.Context(), paths, opts, info.add); err != nil {
		return err
	}
	if asJSON {
		return printJSON(cmd.OutOrStdout(), info)
	}
	facts := []fact{
		{"documents", info.Documents}, {"words", info.Words}, {"nonzeros", info.NonZeros},
		{"tokens", fmt.Sprintf("%.15g", info.Tokens)}, {"empty documents", info.Empty},
	}
	if len(info.Columns) > 0 {
		facts = append(facts, fact{"columns", strings.Join(info.Columns, ", ")})
	}
	return printFacts(cmd.OutOrStdout(), facts)
}
