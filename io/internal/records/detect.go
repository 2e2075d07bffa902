package records

import (
	"bytes"
	"errors"
	"slices"

	"github.com/stickbreak/stickbreak/io/internal/source"
)

// DetectJSON returns "jsonl" or "json" if the file starts as one does, or else "".
func DetectJSON(f *source.File) string {
	head, all := f.Head()
	head = head[between(head):]
	p := jsonParser{assembler: newAssembler(plan{}), data: head}
	object := p.take('{') && (p.take('"') || p.take('}'))
	p.at = 0
	list := p.take('[') && (p.take('{') || p.take('"') || p.take('[') || p.take(']'))
	if !object && !list {
		return ""
	}
	first, rest, _ := bytes.Cut(head, []byte{'\n'})
	err := p.parse(first, 0, len(first))
	switch more := between(rest) < len(rest); {
	case more && (err == nil || (object && bytes.HasPrefix(rest, []byte(`{"`)) && findList(head) == 0)):
		return "jsonl"
	case object, p.parse(head, 0, len(head)) == nil, !all && errors.Is(p.parse(head, 0, len(head)), errCutShort), bytes.Contains(head[:min(len(head), 64)], []byte{'{'}):
		return "json"
	}
	return ""
}

// Detect tells a table, MALLET's lines and plain lines apart in a file with no telling name.
func (o Options) Detect(f *source.File) string {
	head, all := f.Head()
	t := o.guessTable(head, all, "")
	switch {
	case t != nil && t.stated, o.Header != "":
		return "csv"
	case (t == nil || t.header == nil) && len(o.TextFields) == 0 && o.IDField == "" && isMallet(f.Sample(), t):
		return "mallet"
	case t == nil || t.share < 0.9 || t.rows < 2:
		return "lines"
	case t.header != nil && t.rows >= 3, t.separator == '\t', len(o.TextFields) > 0:
		return "csv"
	}
	// In prose a space follows nearly every comma. In a table it follows hardly any separator.
	var g grid
	g.split(head, t.separator, all, sampleRows)
	spaced := 0
	for _, c := range g.cells {
		if !c.quoted && bytes.HasPrefix(g.raw(c), []byte{' '}) {
			spaced++
		}
	}
	if 4*spaced < len(g.rows) && t.rows >= 3 && slices.ContainsFunc(t.surveys, func(s survey) bool { return s.mean() >= 2 }) {
		return "csv"
	}
	return "lines"
}

// isMallet looks for lines that start with an id of their own and then one of a few labels.
func isMallet(sample source.Chunk, t *table) bool {
	if t != nil && t.share > 0.9 && (t.separator != '\t' || len(t.names) != 3) && t.rows > 8 {
		return false
	}
	ids, labels, words := map[string]bool{}, map[string]bool{}, 0.0
	for _, line := range sample.Lines() {
		if len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		id, label, text, ok := splitMallet(line)
		if !ok || ids[string(id)] || !bytes.ContainsAny(id, "0123456789/") || bytes.ContainsAny(id, ",;|") || bytes.Contains(text, []byte{'\t'}) {
			return false
		}
		ids[string(id)], labels[string(label)] = true, true
		if words += countWords(text); len(ids) == sampleRows {
			break
		}
	}
	return len(ids) >= 4 && 2*len(labels) <= len(ids) && words > 1.5*float64(len(ids))
}
