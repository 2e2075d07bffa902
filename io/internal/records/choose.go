package records

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/stickbreak/stickbreak/io/internal/fields"
	"github.com/stickbreak/stickbreak/io/internal/source"
)

// The names that people give to a document's text, and to its id.
var (
	textNames = []string{"text", "body", "content", "contents", "fulltext", "document", "abstract", "article", "review", "reviewtext",
		"comment", "commenttext", "message", "description", "tweet", "selftext", "speech", "transcript", "passage", "sentence", "tokens"}
	idNames = []string{"id", "docid", "documentid"}
)

// canonical drops a name's case, spaces, hyphens and underscores.
func canonical(name string) string {
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || r == '\ufeff' || unicode.IsSpace(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, name)
}

func sameName(a, b string) bool { return canonical(a) == canonical(b) }

// survey is what the first records of a file show of one field.
type survey struct {
	name          string
	words, values float64
}

// see counts the words of a value. Two characters of a script without spaces count as one.
func (s *survey) see(value []byte) {
	if len(value) > 0 {
		s.values++
		s.words += countWords(value)
	}
}

func countWords(value []byte) float64 {
	words := 0.0
	for word := range bytes.FieldsSeq(value) {
		letters, unspaced := 0, 0
		for _, r := range string(word) {
			if unicode.IsLetter(r) {
				letters++
			}
			if r >= 0xe00 && unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai) {
				unspaced++
			}
		}
		if letters > 0 {
			words += max(1, float64(unspaced)/2)
		}
	}
	return words
}

func (s survey) mean() float64 { return s.words / max(s.values, 1) }

// plan names the fields that make the text, and the id if there is one.
type plan struct {
	text []string
	id   string
}

func list(surveys []survey) string {
	var names []string
	for _, s := range surveys[:min(len(surveys), 20)] {
		names = append(names, fmt.Sprintf("%s (%.0f words)", source.Quote(s.name), s.mean()))
	}
	if len(surveys) > 20 {
		names = append(names, "and more")
	}
	return strings.Join(names, ", ")
}

// find returns the field that a user means: by name, or in a table by position.
func (r *Reader) find(surveys []survey, want, flag string, table bool) (string, error) {
	for _, same := range []func(a, b string) bool{func(a, b string) bool { return a == b }, sameName} {
		if i := slices.IndexFunc(surveys, func(s survey) bool { return same(s.name, want) }); i >= 0 {
			return surveys[i].name, nil
		}
	}
	if n, err := strconv.Atoi(want); err == nil && table && n >= 1 && n <= len(surveys) {
		return surveys[n-1].name, nil
	}
	return "", r.File.Errorf(0, "%s %s names no field; the fields are %s", flag, want, list(surveys))
}

// choose settles the text and the id.
func (r *Reader) choose(surveys []survey, table bool) (plan, error) {
	var p plan
	if r.IDField != "" {
		var err error
		if p.id, err = r.find(surveys, r.IDField, "--id-field", table); err != nil {
			return p, err
		}
	}
	for _, name := range idNames {
		if i := slices.IndexFunc(surveys, func(s survey) bool { return canonical(s.name) == name }); i >= 0 && p.id == "" {
			p.id = surveys[i].name
		}
	}
	for _, want := range r.TextFields {
		name, err := r.find(surveys, want, "--text-field", table)
		if err != nil {
			return p, err
		}
		p.text = append(p.text, name)
	}
	if p.text != nil {
		return p, nil
	}
	longest := slices.Clone(surveys)
	slices.SortStableFunc(longest, func(a, b survey) int { return cmp.Compare(b.words, a.words) })
	best, ok := bestText(longest)
	if !ok {
		return p, r.File.Errorf(0, "cannot tell which field holds the text: name it, or several, with --text-field; the candidates are %s", list(longest))
	}
	p.text = []string{best.name}
	others := slices.DeleteFunc(longest, func(s survey) bool { return s.name == best.name || s.mean() < 4 })
	switch {
	case len(others) > 0:
		r.logf("The text is the field %s. To add %s, list the fields in --text-field.", source.Quote(best.name), source.Quote(others[0].name))
	case best.name != "":
		r.logf("The text is the field %s.", source.Quote(best.name))
	}
	return p, nil
}

// bestText takes the field called text, or else the longest if it has a usual name or no
// other comes near it.
func bestText(longest []survey) (survey, bool) {
	if i := slices.IndexFunc(longest, func(s survey) bool { return sameName(s.name, "text") }); i >= 0 {
		return longest[i], true
	}
	if len(longest) == 0 {
		return survey{}, false
	}
	usual := func(s survey) bool {
		return slices.Contains(textNames, canonical(s.name[strings.LastIndexByte(s.name, '.')+1:]))
	}
	first := longest[0]
	if len(longest) == 1 {
		return first, first.words > 0 || first.values == 0
	}
	far := first.words >= 2*longest[1].words && first.mean() >= 1.5
	return first, far || (usual(first) && !usual(longest[1]))
}

// slot gathers one field's values in a record.
type slot struct {
	name     string
	value    []byte
	text, id bool
	used     bool
}

// assembler turns the values of a record into a document.
type assembler struct {
	plan  plan
	slots map[string]*slot
	text  []*slot // in the plan's order
	used  []*slot
	whole []byte
	// surplus takes the values of the fields that are too many to name.
	surplus slot
}

func newAssembler(p plan) *assembler {
	a := &assembler{plan: p, slots: map[string]*slot{}}
	for _, name := range p.text {
		if a.slots[name] == nil {
			a.slots[name] = &slot{name: name, text: true, id: name == p.id && name != ""}
			a.text = append(a.text, a.slots[name])
		}
	}
	return a
}

// slot returns the slot of a field.
func (a *assembler) slot(name []byte) *slot {
	s := a.slots[string(name)]
	if s == nil {
		id := string(name) == a.plan.id && len(name) > 0
		if len(a.slots) > maxCells && !id {
			return &a.surplus
		}
		s = &slot{name: string(name), id: id}
		a.slots[s.name] = s
	}
	return s
}

// open readies a slot for one more value. Repeated values are parted by spaces in the text
// and by semicolons elsewhere.
func (a *assembler) open(s *slot) {
	switch {
	case !s.used:
		s.used, s.value, a.used = true, s.value[:0], append(a.used, s)
	case s.text:
		s.value = append(s.value, ' ')
	default:
		s.value = append(s.value, ';')
	}
}

func (a *assembler) add(s *slot, value []byte) {
	a.open(s)
	s.value = append(s.value, value...)
}

func (a *assembler) reset() {
	for _, s := range a.used {
		s.used = false
	}
	a.used = a.used[:0]
}

// hasText reports whether the record has any of the text's fields, if only as null. It
// takes a field whose name differs in case for one that is missing.
func (a *assembler) hasText() bool {
	found := false
	for _, want := range a.text {
		for i := 0; !want.used && i < len(a.used); i++ {
			if s := a.used[i]; !s.text && sameName(s.name, want.name) {
				s.used, a.used = false, slices.Delete(a.used, i, i+1)
				a.add(want, s.value)
			}
		}
		found = found || want.used
	}
	return found
}

// finish hands the record to b.
func (a *assembler) finish(b *Batch) {
	for _, s := range a.used {
		switch {
		case s.id:
			b.Fields.Set(fields.ID, bytes.TrimSpace(s.value))
		case !s.text && s != &a.surplus:
			b.Fields.Set(s.name, bytes.TrimSpace(s.value))
		}
	}
	text := a.whole[:0]
	for _, s := range a.text {
		switch {
		case !s.used:
		case len(a.text) == 1:
			text = s.value
		default:
			text = append(append(text, s.value...), '\n')
			a.whole = text
		}
	}
	b.document(text)
	a.reset()
}

// surveyor gathers surveys from records whose fields may differ.
type surveyor struct {
	surveys []survey
	places  map[string]int
}

// see takes the record in a, and resets a.
func (v *surveyor) see(a *assembler) {
	if v.places == nil {
		v.places = map[string]int{}
	}
	for _, s := range a.used {
		i, ok := v.places[s.name]
		if !ok {
			i, v.places[s.name], v.surveys = len(v.surveys), len(v.surveys), append(v.surveys, survey{name: s.name})
		}
		value := s.value[:min(len(s.value), 4096)]
		v.surveys[i].see(bytes.ReplaceAll(value, []byte{';'}, []byte{' '}))
	}
	a.reset()
}
