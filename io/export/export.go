// Package export writes a model, and documents' topic proportions, for other programs.
package export

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/internal/atomicfile"
	"github.com/stickbreak/stickbreak/io/internal/npy"
)

// NPY writes topics.npy, weights.npy and vocab.txt into the folder dir.
func NPY(dir string, m *model.Model) error {
	return writeFolder(dir,
		file{"topics.npy", func(w io.Writer) error { return npy.Write(w, m.Topics, m.K(), m.Words) }},
		file{"weights.npy", func(w io.Writer) error { return npy.Write(w, m.Weights) }},
		file{"vocab.txt", func(w io.Writer) error {
			for word := range m.Words {
				if _, err := fmt.Fprintln(w, oneField(m.Word(word))); err != nil {
					return err
				}
			}
			return nil
		}})
}

// oneField puts a space for whatever would end a line or a tab-separated field.
func oneField(word string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune("\t\n\v\f\r\x1c\x1d\x1e\u0085\u2028\u2029", r) {
			return ' '
		}
		return r
	}, word)
}

type file struct {
	name string
	fill func(io.Writer) error
}

func writeFolder(dir string, files ...file) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	for _, f := range files {
		if err := atomicfile.Write(filepath.Join(dir, f.name), f.fill); err != nil {
			return err
		}
	}
	return nil
}
