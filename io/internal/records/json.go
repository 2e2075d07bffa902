package records

import (
	"bytes"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/stickbreak/stickbreak/io/internal/source"
)

// splitter yields where each record of a chunk starts and ends.
type splitter func(data []byte) iter.Seq2[int, int]

// between returns the length of what may stand between records: spaces, commas, and the
// marks that joined files leave.
func between(data []byte) int {
	return len(data) - len(bytes.TrimLeft(data, " \t\r\n,\x1e\ufeff"))
}

func splitLines(data []byte) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		for start := between(data); start < len(data); start += between(data[start:]) {
			length := bytes.IndexByte(data[start:], '\n')
			if length < 0 {
				length = len(data) - start
			}
			if !yield(start, start+length) {
				return
			}
			start += length
		}
	}
}

// splitValues stops at the bracket that closes a list. An unfinished value ends past the data.
func splitValues(data []byte) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		for start := between(data); start < len(data) && data[start] != ']'; start += between(data[start:]) {
			length := valueEnd(data[start:])
			if length < 0 {
				yield(start, len(data)+1)
				return
			}
			if !yield(start, start+length) {
				return
			}
			start += length
		}
	}
}

// wholeValues is the Cut for splitValues. It gives the closing bracket to no chunk.
func wholeValues(data []byte, last bool) int {
	whole := 0
	for _, end := range splitValues(data) {
		if end <= len(data) || last {
			whole = min(end, len(data))
		}
	}
	return whole
}

func (r *Reader) readJSONLines() error { return r.readRecords(source.WholeLines, splitLines) }

// readJSON reads a list of records, an object that holds such a list, or records that
// follow each other.
func (r *Reader) readJSON() error {
	head, _ := r.File.Head()
	start := between(head)
	wrapped := false
	if start < len(head) && head[start] == '{' {
		if inside := findList(head[start:]); inside > 0 {
			start, wrapped = start+inside, true
		}
	}
	listed := start < len(head) && head[start] == '['
	if listed {
		r.File.Skip(start + 1)
	}
	if err := r.readRecords(wholeValues, splitValues); err != nil {
		return err
	}
	rest, err := r.File.All()
	if err != nil {
		return err
	}
	at := between(rest.Data)
	tail, closed := bytes.CutPrefix(rest.Data[at:], []byte{']'})
	switch {
	case listed && !closed:
		return r.File.Errorf(rest.LineAt(at), "the JSON list is never closed: is the file truncated?")
	case closed && !listed, !wrapped && between(tail) < len(tail):
		return r.File.Errorf(rest.LineAt(at), "bad JSON: %s follows the records", source.Quote(rest.Data[at:]))
	case wrapped:
		object := append([]byte(`{"":0`), tail...)
		if end := valueEnd(object); end < 0 || between(object[end:]) < len(object)-end || findList(object) > 0 {
			return r.File.Errorf(rest.LineAt(at), "the JSON object must hold one list of records, and be the whole file; try --format jsonl")
		}
	}
	return nil
}

// findList returns where an object's first list of objects starts, or 0 if it has none or
// is itself a record.
func findList(object []byte) int {
	if end := valueEnd(object); end > 0 && between(object[end:]) < len(object)-end {
		return 0
	}
	p := jsonParser{data: object, at: 1}
	found := 0
	for p.take('"') {
		name, err := p.appendString(nil)
		if err != nil || !p.take(':') {
			break
		}
		p.skipSpace()
		start := p.at
		switch {
		case p.take('"') && slices.Contains(textNames[:5], canonical(string(name))):
			return 0
		case found == 0 && p.take('[') && (p.take('{') || (p.take('"') && slices.Contains([]string{"data", "documents", "docs", "texts"}, canonical(string(name))))):
			found = start
		}
		length := valueEnd(object[start:])
		if p.at = start + length; length < 0 || !p.take(',') {
			break
		}
	}
	return found
}

func (p *jsonParser) parse(data []byte, start, end int) error {
	p.data, p.at = data[:min(end, len(data))], start
	if err := p.record(); err != nil {
		return err
	}
	if p.at += between(p.data[p.at:]); p.at < len(p.data) {
		return p.expected("the end of the record")
	}
	return nil
}

func (r *Reader) readRecords(cut source.Cut, split splitter) error {
	var chosen *plan
	return r.File.Each(cut, func(chunk source.Chunk) error {
		if chosen == nil {
			var err error
			if chosen, err = r.planJSON(chunk, split); err != nil {
				return err
			}
		}
		var use plan
		if chosen != nil {
			use = *chosen
		}
		return r.Submit(func(b *Batch) error {
			defer chunk.Release()
			p := jsonParser{assembler: newAssembler(use)}
			line, counted := chunk.Line, 0
			for start, end := range split(chunk.Data) {
				err := p.parse(chunk.Data, start, end)
				if err == nil && !p.hasText() && chunk.Data[start] != 'n' {
					err = fmt.Errorf("the record has no field %s", source.Quote(strings.Join(use.text, " or ")))
				}
				if err == nil {
					p.finish(b)
					continue
				}
				line, counted = line+int64(bytes.Count(chunk.Data[counted:p.at], []byte{'\n'})), p.at
				if err := b.bad(r.File.Errorf(line, "%w", err)); err != nil {
					return err
				}
			}
			return nil
		})
	})
}

// planJSON chooses the fields by a chunk's first records. It returns nil if none is sound.
func (r *Reader) planJSON(chunk source.Chunk, split splitter) (*plan, error) {
	var v surveyor
	p := jsonParser{assembler: newAssembler(plan{})}
	seen := 0
	for start, end := range split(chunk.Data) {
		if p.parse(chunk.Data, start, end) == nil {
			v.see(p.assembler)
			if seen++; seen == 200 {
				break
			}
		}
	}
	if seen == 0 {
		return nil, nil
	}
	if seen == 1 && slices.ContainsFunc(v.surveys, func(s survey) bool { return strings.HasSuffix(s.name, ".0") }) {
		return nil, r.File.Errorf(0, "it holds a table by columns: have pandas write it with to_json(orient=\"records\")")
	}
	chosen, err := r.choose(v.surveys, false)
	if err == nil && seen == 1 && len(v.surveys) > 0 && isColumnar(chunk.Data, chosen.text[0]) {
		r.logf("Warning: %s holds one record, so the list in %s makes one document.", r.File.Name, source.Quote(chosen.text[0]))
	}
	return &chosen, err
}

// isColumnar reports whether the named member of an object is a list.
func isColumnar(object []byte, name string) bool {
	_, after, _ := bytes.Cut(object, []byte(`"`+name+`"`))
	p := jsonParser{data: after}
	return p.take(':') && p.take('[')
}
