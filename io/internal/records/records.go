// Package records reads the formats that hold a corpus as text.
package records

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/stickbreak/stickbreak/io/internal/fields"
	"github.com/stickbreak/stickbreak/io/internal/source"
)

// Formats are the names that Reader.Read takes.
var Formats = []string{"csv", "tsv", "jsonl", "json", "parquet", "lines", "mallet", "files"}

// Batch receives a run of documents.
type Batch struct {
	// Text is given each document's text, which it must not keep.
	Text   func([]byte)
	Fields fields.Table
	Faults source.Faults
	// Binary counts the files that were left out because they are not text.
	Binary source.Faults
}

func (b *Batch) document(text []byte) {
	b.Text(text)
	b.Fields.EndRow()
}

// bad stops the run, or gives a bad record an empty row.
func (b *Batch) bad(err error) error {
	if err = b.Faults.Add(err); err == nil {
		b.document(nil)
	}
	return err
}

// Task parses some documents. Tasks may run at the same time.
type Task func(*Batch) error

// Options are the user's choices. What is empty is detected.
type Options struct {
	TextFields []string
	IDField    string
	Separator  byte
	Header     string
	Encoding   string
}

// Reader reads one file.
type Reader struct {
	Options
	File *source.File
	// Submit takes the tasks in the order of their documents.
	Submit func(Task) error
	Log    func(string)
}

// Read submits all of the file's documents. Unless the format is parquet, the file must be decoded.
func (r *Reader) Read(format string) error {
	switch format {
	case "csv", "tsv":
		return r.readTable(format)
	case "jsonl":
		return r.readJSONLines()
	case "json":
		return r.readJSON()
	case "parquet":
		return r.readParquet()
	}
	if len(r.TextFields) > 0 && (len(r.TextFields) > 1 || !sameName(r.TextFields[0], "text")) {
		return r.File.Errorf(0, "--text-field needs fields, and this was read as %s: if it is a table, give --format csv or --separator", format)
	}
	if format == "files" {
		all, err := r.File.All()
		if err != nil {
			return err
		}
		return r.Submit(func(b *Batch) error {
			defer all.Release()
			b.Fields.Set(fields.ID, []byte(r.File.Name))
			b.document(all.Data)
			return nil
		})
	}
	return r.eachChunk(source.WholeLines, func(b *Batch, chunk source.Chunk) error {
		for number, line := range chunk.Lines() {
			if format == "lines" {
				b.document(line)
			} else if err := r.parseMallet(b, number, line); err != nil {
				return err
			}
		}
		return nil
	})
}

func (r *Reader) eachChunk(cut source.Cut, parse func(*Batch, source.Chunk) error) error {
	return r.File.Each(cut, func(chunk source.Chunk) error {
		return r.Submit(func(b *Batch) error {
			defer chunk.Release()
			return parse(b, chunk)
		})
	})
}

// splitMallet parts "id label text". Where there are tabs, they alone do.
func splitMallet(line []byte) (id, label, text []byte, ok bool) {
	if parts := bytes.SplitN(line, []byte{'\t'}, 3); len(parts) == 3 {
		return parts[0], parts[1], parts[2], true
	}
	var head [2][]byte
	for i := range head {
		line = bytes.TrimLeftFunc(line, unicode.IsSpace)
		end := bytes.IndexFunc(line, unicode.IsSpace)
		if end < 0 {
			end = len(line)
		}
		head[i], line = bytes.TrimSuffix(line[:end], []byte{','}), line[end:]
	}
	return head[0], head[1], bytes.TrimSpace(line), len(head[1]) > 0
}

func (r *Reader) parseMallet(b *Batch, number int64, line []byte) error {
	if len(bytes.TrimSpace(line)) == 0 {
		return nil
	}
	id, label, text, ok := splitMallet(line)
	if !ok {
		return b.bad(r.File.Errorf(number, "%s is not an id, a label and a text", source.Quote(line)))
	}
	b.Fields.Set(fields.ID, id)
	b.Fields.Set("label", label)
	b.document(text)
	return nil
}

// filesPerTask keeps a folder of small files from making as many batches.
const filesPerTask = 32

// ReadFiles submits each member as a document. Its id is its name, and its folder is a column.
func (r *Reader) ReadFiles(members []source.Member) error {
	for len(members) > 0 {
		group := members[:min(filesPerTask, len(members))]
		members = members[len(group):]
		if err := r.Submit(func(b *Batch) error {
			for _, m := range group {
				if err := r.readFile(b, m); err != nil {
					return err
				}
			}
			return nil
		}); err != nil {
			return err
		}
	}
	return nil
}

func (r *Reader) readFile(b *Batch, m source.Member) error {
	var all source.Chunk
	f, err := m.Open()
	if err == nil {
		defer f.Close()
		if err = f.Decode(r.Encoding); err == nil {
			all, err = f.All()
			defer all.Release()
		}
	}
	if errors.Is(err, source.ErrBinary) {
		b.Binary.Merge(source.Faults{Count: 1, First: err})
		return nil
	}
	b.Fields.Set(fields.ID, []byte(m.Name))
	if slash := strings.LastIndexByte(m.Name, '/'); slash >= 0 {
		b.Fields.Set("folder", []byte(m.Name[:slash]))
	}
	if err != nil {
		return b.bad(err)
	}
	b.document(all.Data)
	return nil
}

func (r *Reader) logf(format string, args ...any) { r.Log(fmt.Sprintf(format, args...)) }
