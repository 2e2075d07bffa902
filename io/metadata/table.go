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
	"strconv"
	"strings"

	"github.com/stickbreak/stickbreak/io/corpus"
	"github.com/stickbreak/stickbreak/io/internal/column"
	"github.com/stickbreak/stickbreak/io/internal/records"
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

// Read reads CSV or TSV with a header, JSON Lines or a JSON list. idField names the column of ids, and defaults to "id".
func Read(path, idField string) (*Table, error) {
	data, err := readText(path)
	if err != nil {
		return nil, err
	}
	t := &Table{path: path, idField: cmp.Or(idField, "id")}
	switch start := bytes.TrimSpace(data); {
	case bytes.HasPrefix(start, []byte("{")):
		err = t.readJSONLines(data)
	case bytes.HasPrefix(start, []byte("[")) && bytes.HasPrefix(bytes.TrimSpace(start[1:]), []byte("{")):
		err = t.readJSONList(data)
	default:
		err = t.readCSV(data)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return t, nil
}

// readText returns a file unpacked, and as UTF-8.
func readText(path string) ([]byte, error) {
	f, err := source.Open(path, nil)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if err := f.Decode(""); err != nil {
		return nil, err
	}
	var data []byte
	err = f.Each(source.WholeLines, func(chunk source.Chunk) error {
		data = append(data, chunk.Data...)
		chunk.Release()
		return nil
	})
	return data, err
}

func (t *Table) addColumn(name string) error {
	switch {
	case slices.ContainsFunc(t.columns, func(c corpus.Column) bool { return c.Name == name }):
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
	separator, start := records.HeaderRow(data)
	// Blank lines stand for the titles, so that the lines keep their numbers.
	data = append(bytes.Repeat([]byte("\n"), bytes.Count(data[:start], []byte("\n"))), data[start:]...)
	r := csv.NewReader(bytes.NewReader(data))
	r.Comma, r.FieldsPerRecord = rune(cmp.Or(separator, '\t')), -1
	names, err := r.Read()
	if errors.Is(err, io.EOF) {
		return errors.New("the file is empty")
	}
	for i := 0; i < len(names) && err == nil; i++ {
		err = t.addColumn(cmp.Or(strings.TrimSpace(names[i]), strconv.Itoa(i+1)))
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
		if record, err = r.Read(); err != nil {
			break
		}
		start, _ := r.FieldPos(0)
		switch {
		case len(record) >= len(names) && isBlank(record[len(names):]):
			fill(start)
			t.addRow(start, func(i int) string { return strings.TrimSpace(record[i]) })
			line = start + 1 + strings.Count(record[0], "\n")
		case !isBlank(record):
			return fmt.Errorf("line %d: wrong number of fields: it has %d, and the header %d", start, len(record), len(names))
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
		if err := t.addRecord(line, text); err != nil {
			return err
		}
	}
	return nil
}

func (t *Table) readJSONList(data []byte) error {
	var list []json.RawMessage
	if err := json.Unmarshal(data, &list); err != nil {
		if syntax := new(json.SyntaxError); errors.As(err, &syntax) {
			return fmt.Errorf("line %d: %w", 1+bytes.Count(data[:syntax.Offset], []byte("\n")), err)
		}
		return err
	}
	line := 1
	for _, text := range list {
		before, after, _ := bytes.Cut(data, text)
		line += bytes.Count(before, []byte("\n"))
		if err := t.addRecord(line, text); err != nil {
			return err
		}
		data, line = after, line+bytes.Count(text, []byte("\n"))
	}
	return nil
}

func (t *Table) addRecord(line int, text []byte) error {
	var record map[string]json.RawMessage
	err := json.Unmarshal(text, &record)
	values := map[int]string{}
	for _, name := range slices.Sorted(maps.Keys(record)) {
		i := find(t.columns, name)
		if _, taken := values[i]; err == nil && (i < 0 || taken) {
			i, err = len(t.columns), t.addColumn(name)
		}
		values[i] = jsonText(record[name])
	}
	if err != nil {
		return fmt.Errorf("line %d: %w", line, err)
	}
	t.addRow(line, func(i int) string { return values[i] })
	return nil
}

func isBlank(values []string) bool { return strings.TrimSpace(strings.Join(values, "")) == "" }

// isEmpty reports whether a row has no value, like those that spreadsheets leave below a table.
func (t *Table) isEmpty(row int) bool {
	return !slices.ContainsFunc(t.columns, func(c corpus.Column) bool { return c.Values[row] != "" })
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
	return column.Find(len(columns), func(i int) string { return columns[i].Name }, name)
}
