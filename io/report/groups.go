package report

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"

	"github.com/stickbreak/stickbreak/io/corpus"
	"github.com/stickbreak/stickbreak/io/internal/column"
)

const (
	// Unless asked for by name, at most autoColumns columns are shown.
	autoColumns = 8
	// A column has at most maxCategories categories, or about maxBins bins.
	maxCategories, maxBins = 60, 40
	// A column is one of numbers or of dates if this share of its values are.
	mostValues = 0.9
)

// bin is a group of documents. At places it on the axis of a column of numbers or dates.
type bin struct {
	Label string  `json:"label"`
	At    float64 `json:"at"`
}

// grouping sorts the documents by one column.
type grouping struct {
	column  corpus.Column
	ordered bool
	groups  []*group
	// byValue has no entry for a value that is missing or cannot be read.
	byValue map[string][]*group
}

var idName = regexp.MustCompile(`(?i)(^|[_ -])id$|^unnamed|^index$`)

// chooseGroupings returns the groupings by the named columns or, without names, by those that suit.
func chooseGroupings(c *corpus.Corpus, names []string) ([]*grouping, error) {
	var columns []corpus.Column
	if c != nil {
		columns = c.Columns
	}
	var chosen []*grouping
	for _, name := range names {
		i := column.Find(len(columns), func(i int) string { return columns[i].Name }, name)
		if i < 0 {
			var known []string
			for _, own := range columns {
				known = append(known, own.Name)
			}
			return nil, fmt.Errorf("the corpus has no column %q: it has %q", name, known)
		}
		g, _ := newGrouping(columns[i])
		chosen = append(chosen, g)
	}
	for _, own := range columns {
		if len(names) > 0 || len(chosen) == autoColumns || idName.MatchString(own.Name) || !sampleSuits(own) {
			continue
		}
		if g, suits := newGrouping(own); suits && len(g.groups) > 1 {
			chosen = append(chosen, g)
		}
	}
	return chosen, nil
}

// sampleSuits spares a large corpus the index of a column, such as titles, that would not be shown.
func sampleSuits(c corpus.Column) bool {
	const size = 50_000
	if len(c.Values) <= size {
		return true
	}
	sample := corpus.Column{Values: make([]string, size)}
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range sample.Values {
		sample.Values[i] = c.Values[(i*len(c.Values)+rng.IntN(len(c.Values)))/size]
	}
	_, suits := newGrouping(sample)
	return suits
}

// newGrouping also reports whether the column is worth showing unasked, which titles are not.
func newGrouping(c corpus.Column) (g *grouping, suits bool) {
	uses := map[string]int{}
	for _, value := range c.Values {
		if strings.TrimSpace(value) != "" {
			uses[value]++
		}
	}
	bins := numberBins(uses)
	if bins == nil {
		bins = dateBins(uses)
	}
	g = &grouping{column: c, ordered: bins != nil, byValue: map[string][]*group{}}
	if suits = g.ordered; !g.ordered {
		bins, suits = categories(uses)
	}
	groups := map[bin]*group{}
	for value, list := range bins {
		for _, b := range list {
			if groups[b] == nil {
				groups[b] = &group{bin: b}
			}
			g.byValue[value] = append(g.byValue[value], groups[b])
		}
	}
	g.groups = slices.SortedFunc(maps.Values(groups), func(a, b *group) int {
		return cmp.Or(cmp.Compare(a.At, b.At), cmp.Compare(a.Label, b.Label))
	})
	return g, suits
}

// readAll returns the values that read accepts, or nil if they are not most of the column.
func readAll[T any](uses map[string]int, read func(string) (T, bool)) map[string]T {
	total := 0
	for text, n := range uses {
		if !column.IsMissing(strings.TrimSpace(text)) {
			total += n
		}
	}
	values, failed := map[string]T{}, 0
	for text, n := range uses {
		if column.IsMissing(strings.TrimSpace(text)) {
			continue
		}
		if value, ok := read(strings.TrimSpace(text)); ok {
			values[text] = value
		} else if failed += n; float64(failed) > (1-mostValues)*float64(total) {
			return nil
		}
	}
	return values
}

// numberBins gives each number a bin of its own if they are few, and else bins of a round width.
func numberBins(uses map[string]int) map[string][]bin {
	read, err := column.NumberReader(slices.Collect(maps.Keys(uses)))
	if err != nil {
		return nil
	}
	numbers := readAll(uses, func(text string) (float64, bool) {
		x, ok := read(text)
		return x, ok && math.Abs(x) < 1e100
	})
	if len(numbers) == 0 {
		return nil
	}
	sorted := slices.Compact(slices.Sorted(maps.Values(numbers)))
	var width float64
	if len(sorted) > maxBins {
		least := max((sorted[len(sorted)-1]-sorted[0])/maxBins, 1e-100)
		width = math.Pow10(int(math.Floor(math.Log10(least))))
		for _, factor := range []float64{2, 2.5, 2} {
			if width < least {
				width *= factor
			}
		}
	}
	whole := !slices.ContainsFunc(sorted, func(x float64) bool { return x != math.Trunc(x) })
	bins := map[string][]bin{}
	for text, x := range numbers {
		b := bin{fmt.Sprintf("%.15g", x+0), x + 0}
		if width > 0 {
			b.At = math.Floor(x/width+1e-9) * width
			last := b.At + width
			if whole {
				last--
			}
			b.Label = fmt.Sprintf("%.12g to %.12g", b.At, last)
		}
		bins[text] = []bin{b}
	}
	return bins
}

// categories gives the commonest values a bin each, and the others one bin. A document whose
// value is a list, with semicolons between its items, is in the bin of each.
func categories(uses map[string]int) (bins map[string][]bin, suits bool) {
	items, counts, total := map[string][]string{}, map[string]int{}, 0
	for text, n := range uses {
		var list []string
		for item := range strings.SplitSeq(text, ";") {
			if item = column.Label(item); item != "" {
				list = append(list, item)
			}
		}
		items[text] = list
		for _, item := range list {
			counts[item] += n
			total += n
		}
	}
	common := slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b)) })
	if len(common) > maxCategories {
		common = common[:maxCategories-1]
	}
	own, covered, long := map[string]bool{}, 0, false
	for _, item := range common {
		own[item], covered, long = true, covered+counts[item], long || len(item) > fieldLength
	}
	bins = map[string][]bin{}
	for text, list := range items {
		for _, item := range list {
			b := bin{"(others)", 1}
			if own[item] {
				b = bin{Label: item}
			}
			if !slices.Contains(bins[text], b) {
				bins[text] = append(bins[text], b)
			}
		}
	}
	return bins, !long && 2*len(counts) <= total && 3*covered >= total
}
