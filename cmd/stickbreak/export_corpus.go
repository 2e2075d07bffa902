package main

import (
	"fmt"
	"os"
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
		format = formatByExtension(output)
	}
	if !slices.Contains(corpusFormats, format) {
		return usagef("a corpus is exported with --format %s", strings.Join(corpusFormats, ", "))
	}
	if err := refuseOverwrite(paths, output); err != nil {
		return err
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

// formatByExtension returns the one of corpusFormats that a file's name asks for, or "".
func formatByExtension(path string) string {
	extension := strings.TrimPrefix(strings.ToLower(filepath.Ext(path)), ".")
	switch {
	case extension == "mtx":
		return "mm"
	case slices.Contains(corpusFormats, extension):
		return extension
	}
	return ""
}

// refuseOverwrite keeps a corpus from being replaced by what is made of it.
func refuseOverwrite(inputs []string, outputs ...string) error {
	for _, output := range outputs {
		existing, err := os.Stat(output)
		if err == nil && existing.Mode().IsRegular() && slices.ContainsFunc(inputs, func(input string) bool {
			info, err := os.Stat(input)
			return err == nil && os.SameFile(info, existing)
		}) {
			return usagef("%s is an input, so it cannot be the output too", output)
		}
	}
	return nil
}
