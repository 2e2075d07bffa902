package records

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/stickbreak/stickbreak/io/internal/source"
)

// table is the layout of a CSV file.
type table struct {
	separator byte
	names     []string
	// header is the row that gave the names, or nil. titles counts the rows above it.
	header []byte
	titles int
	// body is where the documents start.
	body    int
	surveys []survey

	// rows were sampled, and share of them have the commonest number of fields.
	rows  int
	share float64
	// stated says that a sep= line or a usual name in the header leaves no doubt of a table.
	stated bool
}

const (
	sampleRows = 200
	maxTitles  = 20
)

// separatorLine returns what Excel's first line "sep=;" states, and that line's length.
func separatorLine(head []byte) (byte, int) {
	line, _, ended := bytes.Cut(head, []byte{'\n'})
	if text := bytes.Trim(line, "\"\r"); ended && len(text) >= 5 && len(text) < 40 && bytes.EqualFold(text[:4], []byte("sep=")) {
		if string(text[4:]) == `\t` {
			return '\t', len(line) + 1
		}
		return text[4], len(line) + 1
	}
	return 0, 0
}

// guessTable returns the likeliest layout with two or more columns, or nil.
func (o Options) guessTable(head []byte, all bool, format string) *table {
	stated, skip := separatorLine(head)
	separators := []byte{'\t', ',', ';', '|'}
	if o.Separator != 0 {
		stated = o.Separator
	}
	if stated != 0 {
		separators = []byte{stated}
	}
	var best *table
	score := func(t *table) float64 {
		s := t.share + 1e-4*float64(min(len(t.names), 100))
		if t.stated {
			s += 2
		}
		if t.header != nil {
			s += 0.25
		}
		if t.separator == '\t' && format != "csv" {
			s += 0.05
		}
		return s
	}
	for _, separator := range separators {
		t := o.layOut(head, skip, all, separator)
		if t != nil && (len(t.names) > 1 || stated != 0) && (best == nil || score(t) > score(best)) {
			best = t
		}
	}
	if best != nil && stated != 0 {
		best.stated = true
	}
	return best
}

// findTable returns the layout of a file that is known to be a table, or nil if it is blank.
func (r *Reader) findTable(format string) (*table, error) {
	head, all := r.File.Head()
	t := r.guessTable(head, all, format)
	for size := len(head); (t == nil || t.rows == 0) && !all && size < source.MaxRecord/4; { // rows longer than the sample
		size *= 4
		head, all = r.File.Peek(size)
		if t = r.guessTable(head, all, format); t == nil && bytes.Count(head, []byte{'\n'}) > sampleRows && !bytes.Contains(head, []byte{'"'}) {
			break
		}
	}
	single := r.layOut(head, 0, all, wholeLine)
	if t == nil || (!t.stated && t.header == nil && (t.share < 0.7 || (single != nil && single.stated))) {
		t = single
	}
	if t == nil {
		if _, err := r.File.All(); err != nil || len(bytes.Trim(head, " \t\r\n,;")) == 0 {
			return nil, err
		}
		return nil, r.File.Errorf(1, "its first row does not end")
	}
	if t.header == nil && len(t.names) > 1 {
		r.logf("No row names the %d fields, so they go by position (--header yes overrules this).", len(t.names))
	}
	if t.titles > 0 {
		r.logf("Passed over %d rows above the table.", t.titles)
	}
	return t, nil
}

// layOut finds the header and the width under one separator.
func (o Options) layOut(head []byte, skip int, all bool, separator byte) *table {
	var g grid
	if g.split(head[skip:], separator, all, sampleRows); len(g.rows) == 0 {
		return nil
	}
	widths, width := map[int]int{}, 0
	var rows [][]string
	for _, r := range g.rows {
		rows = append(rows, g.values(r))
		n := int(r.hi - r.lo)
		if widths[n]++; widths[n] > widths[width] || (widths[n] == widths[width] && n > width) {
			width = n
		}
	}
	t := &table{separator: separator, body: skip}
	at, usual := o.findHeader(rows, width)
	if t.names = make([]string, width); at >= 0 {
		r := g.rows[at]
		t.names, t.titles, t.stated, t.body = rows[at], at, usual, skip+int(r.end)
		t.header = bytes.Clone(bytes.TrimSpace(g.data[r.start:r.end]))
		rows = rows[at+1:]
		if len(t.names) == width-1 && widths[width] == len(rows) && slices.ContainsFunc(rows, func(r []string) bool { return r[len(r)-1] != "" }) && distinctFirst(rows) && g.cells[r.lo].quoted {
			t.names = slices.Insert(t.names, 0, "") // R's row names
		}
		for n := len(t.names); n > width && t.names[n-1] == ""; n-- {
			t.names = t.names[:n-1]
		}
	}
	for at < 0 && t.titles < maxTitles && isTitle(rows, width) {
		rows, t.body, t.titles = rows[1:], skip+int(g.rows[t.titles].end), t.titles+1
	}
	taken := map[string]bool{}
	for i, name := range t.names {
		if name == "" {
			name = strconv.Itoa(i + 1)
		}
		for taken[name] {
			name += "." + strconv.Itoa(i+1)
		}
		t.names[i], taken[name], t.surveys = name, true, append(t.surveys, survey{name: name})
	}
	for _, values := range rows {
		if len(values) == width {
			t.share += 1 / float64(len(rows))
		}
		for i, value := range values[:min(len(values), len(t.names))] {
			t.surveys[i].see([]byte(value[:min(len(value), 4096)]))
		}
	}
	t.rows = len(rows)
	return t
}

// isTitle reports whether the first row is only some words, above a column of ids or labels.
func isTitle(rows [][]string, width int) bool {
	if width < 2 || len(rows) < 3 || strings.Join(rows[0][1:], "") != "" || !strings.Contains(rows[0][0], " ") {
		return false
	}
	return !slices.ContainsFunc(rows[len(rows)/2:], func(values []string) bool { return strings.Contains(values[0], " ") })
}

func distinctFirst(rows [][]string) bool {
	seen := map[string]bool{}
	for _, values := range rows {
		seen[values[0]] = true
	}
	return len(seen) == len(rows)
}

// findHeader returns the row that names the fields, or -1, and whether it has a usual name.
func (o Options) findHeader(rows [][]string, width int) (at int, usual bool) {
	if o.Header == "no" {
		return -1, false
	}
	known := func(value string) bool {
		name := canonical(value)
		return slices.Contains(textNames, name) || slices.Contains(idNames, name) ||
			slices.ContainsFunc(o.TextFields, func(f string) bool { return !isNumeric([]byte(f)) && canonical(f) == name })
	}
	for i, values := range rows[:min(len(rows), maxTitles)] {
		filled := 0
		for _, value := range values {
			if value != "" {
				filled++
			}
		}
		whole := len(values) >= width && (filled > min(width-1, 1) || values[0] == "")
		switch {
		case (whole || filled > 1 || (i == 0 && len(values) == 1 && values[0] == "text")) && couldName(values) && slices.ContainsFunc(values, known):
			return i, true
		case whole && o.Header == "yes":
			return i, false
		case whole && looksNamed(values, rows[i+1:]) && !slices.ContainsFunc(rows[i+1:min(i+6, len(rows))], func(r []string) bool {
			return len(r) >= width && couldName(r) && slices.ContainsFunc(r, known)
		}):
			return i, false
		case whole && !couldName(values) && filled > 2:
			return -1, false
		case whole && i+1 < len(rows) && slices.ContainsFunc(values, func(v string) bool { return countWords([]byte(v)) > 12 }):
			return -1, false
		}
	}
	return -1, false
}

// couldName reports whether a row's values are short, and hardly any are numbers or long sentences.
func couldName(values []string) bool {
	numbers := 0
	for _, value := range values {
		if len(value) > 200 || countWords([]byte(value)) > 5 {
			return false
		}
		if value != "" && !strings.ContainsFunc(value, unicode.IsLetter) && strings.ContainsFunc(value, unicode.IsDigit) {
			numbers++
		}
	}
	return numbers <= len(values)/4
}

// looksNamed reports whether a row differs from those below as a header does: a word above
// numbers, or a short name above prose, and no value that comes again.
func looksNamed(values []string, below [][]string) bool {
	if !couldName(values) || len(below) == 0 {
		return false
	}
	signs := 0
	for i, name := range values {
		var s survey
		digits := 0.0
		for _, row := range below {
			if i >= len(row) || row[i] == "" {
				continue
			}
			if row[i] == name && !slices.Equal(row, values) {
				return false
			}
			if s.see([]byte(row[i][:min(len(row[i]), 256)])); strings.ContainsFunc(row[i], unicode.IsDigit) {
				digits++
			}
		}
		words, numbered := countWords([]byte(name)), strings.ContainsFunc(name, unicode.IsDigit)
		allNumbered := s.values > 0 && digits == s.values && s.mean() < 3
		switch {
		case allNumbered && numbered && i == 0:
			return false
		case allNumbered && !numbered && words > 0, words > 0 && words <= 3 && s.mean() >= 4*words && (len(values) > 1 || words == 1):
			signs++
		}
	}
	return signs > 0
}

// HeaderRow returns the separator of a table that is known to name its fields, and where the row
// of names starts, past any titles. The separator is 0 if the table has one column.
func HeaderRow(data []byte) (separator byte, start int) {
	t := Options{Header: "yes"}.guessTable(data, true, "csv")
	if t == nil || t.header == nil {
		return 0, 0
	}
	start = bytes.LastIndex(data[:t.body], t.header)
	start = bytes.LastIndexByte(data[:start], '\n') + 1
	// One word above lists is the name of their column, and not a title.
	if above := data[:start]; t.titles == 1 && !t.stated && !bytes.ContainsAny(above, " "+string(t.separator)) {
		return 0, 0
	}
	return t.separator, start
}
