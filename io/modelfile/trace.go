package modelfile

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/internal/atomicfile"
)

// SaveTrace writes a JSON line for each pass to the file path, whole or not at all.
func SaveTrace(path string, passes []model.Pass) error {
	return atomicfile.Write(path, func(w io.Writer) error {
		lines := json.NewEncoder(w)
		for _, pass := range passes {
			if err := lines.Encode(pass); err != nil {
				return fmt.Errorf("cannot write pass %d to %s: %w", pass.Pass, path, err)
			}
		}
		return nil
	})
}

// TracePath returns where the trace of a model, given as its file or its folder, would be.
func TracePath(modelPath string) string {
	return filepath.Join(filepath.Dir(locate(modelPath)), TraceName)
}

// LoadTrace reads the file that SaveTrace wrote.
func LoadTrace(path string) ([]model.Pass, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	var passes []model.Pass
	lines, number := bufio.NewScanner(f), 1
	for ; lines.Scan(); number++ {
		line := bytes.TrimSpace(bytes.TrimPrefix(lines.Bytes(), []byte("\ufeff")))
		if len(line) == 0 {
			continue
		}
		var pass model.Pass
		if err := json.Unmarshal(line, &pass); err != nil {
			return nil, fmt.Errorf("%s:%d: not a line of a trace: %w", path, number, err)
		}
		if pass.Pass < 1 {
			return nil, fmt.Errorf("%s:%d: not a line of a trace: it has no pass number", path, number)
		}
		passes = append(passes, pass)
	}
	if err := lines.Err(); err != nil {
		return nil, fmt.Errorf("%s:%d: %w", path, number, err)
	}
	return passes, nil
}
