package report

import (
	"fmt"
	"slices"
	"strings"
)

const (
	// A topic shows typicalShown documents, which are chosen from more, because some are copies.
	typicalShown, typicalCandidates = 5, 12
	// A caption has so many fields. A field and an excerpt have so many characters.
	captionFields, fieldLength, excerptLength = 4, 120, 400
)

type document struct {
	ID      string `json:"id"`
	Caption string `json:"caption,omitempty"`
	Excerpt string `json:"excerpt,omitempty"`
}

// describeDocuments lists the documents that the page needs, and sets those of each topic.
func (r *Report) describeDocuments(topics []topic) []document {
	var documents []document
	places := map[int]int{}
	for k, candidates := range r.typical {
		var shown []int
		for _, item := range candidates {
			d := item.index
			if len(shown) == typicalShown || slices.ContainsFunc(shown, func(other int) bool { return r.sameWords(d, other) }) {
				continue
			}
			if _, known := places[d]; !known {
				places[d] = len(documents)
				documents = append(documents, r.describe(d))
			}
			shown = append(shown, d)
			topics[k].Documents = append(topics[k].Documents, pairOf(places[d], item.value))
		}
	}
	return documents
}

func (r *Report) sameWords(a, b int) bool {
	left, leftCounts := r.options.Corpus.Counts.Row(a)
	right, rightCounts := r.options.Corpus.Counts.Row(b)
	return slices.Equal(left, right) && slices.Equal(leftCounts, rightCounts)
}

func (r *Report) describe(d int) document {
	c := r.options.Corpus
	described := document{ID: c.ID(d)}
	if r.options.NoExcerpts {
		return described
	}
	var fields []string
	for _, column := range c.Columns {
		switch value := clip(column.Values[d], fieldLength); {
		case value == "":
		case slices.Contains([]string{"title", "headline", "subject"}, strings.ToLower(column.Name)):
			fields = slices.Insert(fields, 0, value)
		default:
			fields = append(fields, value)
		}
	}
	described.Caption = strings.Join(fields[:min(len(fields), captionFields)], " · ")
	if c.Excerpts != nil {
		described.Excerpt = clip(c.Excerpts[d], excerptLength)
	}
	return described
}

// clip puts text on one line of at most n characters.
func clip(text string, n int) string {
	text = strings.Join(strings.Fields(text), " ")
	if start := fmt.Sprintf("%.*s", n, text); start != text {
		return start + "…"
	}
	return text
}
