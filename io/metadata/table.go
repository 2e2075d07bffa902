// Package metadata joins a table of facts to a corpus's documents, and reads columns as context.
package metadata

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/stickbreak/stickbreak/io/corpus"
	"github.com/stickbreak/stickbreak/io/internal/source"
)

// mostColumns bounds a table's columns, each of which takes memory for every row.
const mostColumns = 4096

// Table is a file with a row for each document.
type Table struct {
	path    string
	columns []corpus.Column
	// lines has the line on which each row starts.
	lines []int

	idField string
	// rows finds a row by its id, and taken says which have been joined. Both are nil unless joining by id.
	rows  map[string]int
	taken []bool
	// documents counts those that have been joined.
	documents int
}

// Read reads CSV or TSV with a header, or JSON Lines. idField names the column of ids, and defaults to "id".
func Read(path, idField string) (*Table, error) {
	data, err := readText(path)
	if err != nil {
		return nil, err
	}
	t := &Table{path: path, idField: cmp.Or(idField, "id")}
	if bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) {
		err = t.readJSONLines(data)
	} else {
		err = t.readCSV(data)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return t, nil
}

// readText returns a file unpacked, and as UTF-8.
func readText(path string) ([]byte, error) {
	if path == "-" {
		return nil, errors.New("metadata must be a file, not standard input")
	}
	f, err := source.Open(path, nil)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if err := f.Decode(""); err != nil {
		return nil, err
	}
	var data []byte
	for {
		chunk, err := f.Next(source.WholeLines)
		if err != nil || len(chunk.Data) == 0 {
			return data, err
		}
		data = append(data, chunk.Data...)
		chunk.Release()
	}
}

func (t *Table) addColumn(name string) error {
	switch {
	case find(t.columns, name) >= 0:
		return fmt.Errorf("two columns are named %q", name)
	case len(t.columns) == mostColumns:
		return fmt.Errorf("it has more than %d columns, which is the limit", mostColumns)
	}
	t.columns = append(t.columns, corpus.Column{Name: name, Values: make([]string, len(t.lines))})
	return nil
}

func (t *Table) addRow(line int, value func(column int) string) {
	t.lines = append(t.lines, line)
	for i := range t.columns {
		t.columns[i].Values = append(t.columns[i].Values, value(i))
	}
}

func (t *Table) readCSV(data []byte) error {
	r := csv.NewReader(bytes.NewReader(data))
	header, _, _ := bytes.Cut(data, []byte("\n"))
	r.Comma = slices.MaxFunc([]rune{',', '\t', ';'}, func(a, b rune) int {
		return bytes.Count(header, []byte{byte(a)}) - bytes.Count(header, []byte{byte(b)})
	})
	names, err := r.Read()
	if errors.Is(err, io.EOF) {
		return errors.New("the file is empty")
	}
	for i := 0; i < len(names) && err == nil; i++ {
		err = t.addColumn(strings.TrimSpace(names[i]))
	}
	// The reader skips blank lines, but in a table of one column they are missing values.
	line := 1 + bytes.Count(data[:r.InputOffset()], []byte("\n"))
	fill := func(until int) {
		for ; len(names) == 1 && line < until; line++ {
			t.addRow(line, func(int) string { return "" })
		}
	}
	for err == nil {
		var record []string
		if record, err = r.Read(); err == nil {
			start, _ := r.FieldPos(0)
			fill(start)
			t.addRow(start, func(i int) string { return record[i] })
			line = start + 1 + strings.Count(record[0], "\n")
		}
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	fill(1 + bytes.Count(data, []byte("\n")))
	return nil
}

func (t *Table) readJSONLines(data []byte) error {
	line := 0
	for text := range bytes.Lines(data) {
		if line++; len(bytes.TrimSpace(text)) == 0 {
			continue
		}
		var record map[string]json.RawMessage
		err := json.Unmarshal(text, &record)
		for _, name := range slices.Sorted(maps.Keys(record)) {
			if err == nil && find(t.columns, name) < 0 {
				err = t.addColumn(name)
			}
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", line, err)
		}
		t.addRow(line, func(i int) string { return jsonText(record[t.columns[i].Name]) })
	}
	return nil
}

// jsonText spells a value as a corpus's columns do: null is empty, and semicolons part a list.
func jsonText(value json.RawMessage) string {
	var text string
	var list []json.RawMessage
	switch {
	case json.Unmarshal(value, &text) == nil:
		return text
	case json.Unmarshal(value, &list) != nil:
		return string(value)
	}
	items := make([]string, len(list))
	for i, item := range list {
		if json.Unmarshal(item, &items[i]) != nil {
			items[i] = string(item)
		}
	}
	return strings.Join(items, ";")
}

func find(columns []corpus.Column, name string) int {
	return slices.IndexFunc(columns, func(c corpus.Column) bool { return c.Name == name })
}
