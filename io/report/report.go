// Package report writes a model as one HTML page that works offline.
package report

import (
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"math"
	"strings"

	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/internal/atomicfile"
	"github.com/stickbreak/stickbreak/io/corpus"
)

// Options say what a report shows besides the model.
type Options struct {
	Trace []model.Pass
	// Corpus gives the typical documents and the shares by column. It may be nil.
	Corpus *corpus.Corpus
	// By names the columns by which topics' shares are shown. The default is those that suit.
	By []string
	// NoExcerpts shows nothing of a document but its id.
	NoExcerpts bool
}

// Report gathers what the page shows.
type Report struct {
	model     *model.Model
	options   Options
	typical   [][]ranked
	members   [][]ranked
	groupings []*grouping
}

// New starts a report. Give Add each of the corpus's documents before saving it.
func New(m *model.Model, options Options) (*Report, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	groupings, err := chooseGroupings(options.Corpus, options.By)
	if err != nil {
		return nil, err
	}
	return &Report{model: m, options: options, typical: make([][]ranked, m.K()), groupings: groupings}, nil
}

// Add takes the topic proportions of the corpus's document d. An empty document is ignored.
func (r *Report) Add(d int, proportions []float32) {
	if words, _ := r.options.Corpus.Counts.Row(d); len(words) == 0 {
		return
	}
	for k, p := range proportions {
		if top := r.typical[k]; len(top) < typicalCandidates || p > top[len(top)-1].value {
			r.typical[k] = insert(top, ranked{d, p}, typicalCandidates)
		}
	}
	for _, g := range r.groupings {
		g.add(d, proportions)
	}
}

// content is the data from which the page's script draws everything.
type content struct {
	Info      model.Info    `json:"info"`
	Command   string        `json:"command"`
	Size      int           `json:"vocabularySize"`
	Words     []word        `json:"words"`
	Topics    []topic       `json:"topics"`
	Documents []document    `json:"documents"`
	Shares    []shareColumn `json:"shares"`
	Trace     []model.Pass  `json:"trace"`
	Clusters  []cluster     `json:"clusters,omitempty"`
}

type topic struct {
	Share float64 `json:"share"`
	// Words pairs a place in content.Words with a probability, likeliest first.
	Words []pair `json:"words"`
	// Documents pairs a place in content.Documents with the topic's share of that document.
	Documents []pair `json:"documents"`
	// Near pairs the most similar topics with their similarity.
	Near []pair `json:"near"`
	// Place is the x, y and radius on the map, which is a unit square. It is nil off the map.
	Place []float64 `json:"place"`
}

type pair [2]float64

func pairOf(index int, value float32) pair { return pair{float64(index), short(float64(value))} }

//go:embed page
var page embed.FS

// Save writes the page to the file path, whole or not at all.
func (r *Report) Save(path string) error {
	m := r.model
	c := content{Info: m.Info, Command: command(m.Info), Size: m.Words, Topics: make([]topic, m.K()), Trace: r.options.Trace}
	c.Info.Preparation = nil // it may quote the corpus
	for k, share := range m.Weights {
		c.Topics[k].Share = short(float64(share))
	}
	c.Words = describeWords(m, c.Topics)
	c.Documents = r.describeDocuments(c.Topics)
	c.Clusters = r.describeClusters()
	if err := placeTopics(m, c.Topics); err != nil {
		return err
	}
	for _, g := range r.groupings {
		c.Shares = append(c.Shares, g.shares())
	}
	// The encoder escapes "<", so no text can end the element that holds it.
	data, err := json.Marshal(c)
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	style, script := assets("*.css"), assets("*.js")
	policy := fmt.Sprintf("default-src 'none'; img-src data:; style-src %s; script-src %s", digest(style), digest(script))
	fill := strings.NewReplacer("{{policy}}", policy, "{{style}}", style, "{{script}}", script, "{{data}}", string(data))
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := fill.WriteString(w, assets("*.html"))
		return err
	})
}

// assets joins the page's files that match a pattern, in order of name.
func assets(pattern string) string {
	var joined strings.Builder
	names, _ := fs.Glob(page, "page/"+pattern) // the files are built in, and cannot fail
	for _, name := range names {
		text, _ := page.ReadFile(name)
		joined.Write(text)
	}
	// A browser hashes the text after it has changed the line ends of a Windows checkout.
	return strings.ReplaceAll(joined.String(), "\r\n", "\n")
}

// digest names text in a content security policy.
func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// short rounds x, which lies between 0 and 1, to four digits, to keep the page small.
func short(x float64) float64 {
	if !(x > 1e-18) {
		return 0
	}
	scale := math.Pow10(3 - int(math.Floor(math.Log10(x))))
	return math.Round(x*scale) / scale
}

// ranked is an item in a list of the best.
type ranked struct {
	index int
	value float32
}

// insert adds item to a list of at most n, largest first. Ties go to the earlier item.
func insert(list []ranked, item ranked, n int) []ranked {
	if len(list) < n {
		list = append(list, item)
	} else if item.value <= list[n-1].value {
		return list
	}
	i := len(list) - 1
	for ; i > 0 && list[i-1].value < item.value; i-- {
		list[i] = list[i-1]
	}
	list[i] = item
	return list
}
