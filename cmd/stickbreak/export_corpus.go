package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stickbreak/stickbreak/internal/safetext"
	"github.com/stickbreak/stickbreak/io/corpus"
)

// corpusFormats are the formats in which a corpus can be written.
var corpusFormats = []string{"ldac", "mm", "npz", "csr"}

// exportCorpus is the export command for a corpus. Without a format, it goes by the output's extension.
func exportCorpus(cmd *cobra.Command, paths []string, input *inputFlags, format, output string) error {
	if format == "" {
		format = strings.Replace(strings.TrimPrefix(strings.ToLower(filepath.Ext(output)), "."), "mtx", "mm", 1)
	}
	if !slices.Contains(corpusFormats, format) {
		return usagef("a corpus is exported with --format %s", strings.Join(corpusFormats, ", "))
	}
	opts, err := input.options(cmd)
	if err != nil {
		return err
	}
	opts.Excerpts = format == "csr"
	c, err := corpus.Read(cmd.Context(), paths, opts)
	if err != nil {
		return err
	}
	defer c.Close()
	files, err := corpus.Write(output, format, c)
	for _, name := range files {
		fmt.Fprintln(cmd.OutOrStdout(), safetext.Terminal(name))
	}
	return err
}
