package report

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"

	"github.com/viterin/vek/vek32"

	"github.com/stickbreak/stickbreak/internal/atomicfile"
	"github.com/stickbreak/stickbreak/io/internal/cell"
)

const (
	// A group's documents are dealt at random into at most maxLots lots, which the bootstrap
	// resamples. So memory does not grow with the corpus, and a small group gets the plain bootstrap.
	maxLots = 100
	// The interval runs from the tail-th least of the replicates to the tail-th greatest: 95%.
	replicates, tail = 399, 10
)

// group sums the topic proportions of the documents in one bin.
type group struct {
	bin
	documents int
	lots      []lot
	dealer    rand.PCG
}

type lot struct {
	documents float32
	sums      []float32
}

func (g *grouping) add(d int, proportions []float32) {
	for _, in := range g.byValue[g.column.Values[d]] {
		i := in.documents
		if in.documents++; i < maxLots {
			in.lots = append(in.lots, lot{sums: make([]float32, len(proportions))})
		} else {
			i = int(in.dealer.Uint64() % maxLots)
		}
		in.lots[i].documents++
		vek32.Add_Inplace(in.lots[i].sums, proportions)
	}
}

// shareColumn is the topics' shares by one column.
type shareColumn struct {
	Name    string       `json:"name"`
	Ordered bool         `json:"ordered"`
	Groups  []shareGroup `json:"groups"`
}

// shareGroup has each topic's mean proportion in a group's documents. Low and High bound it,
// and are nil for a single document.
type shareGroup struct {
	bin
	Documents int       `json:"documents"`
	Share     []float64 `json:"share"`
	Low       []float64 `json:"low"`
	High      []float64 `json:"high"`
}

func (g *grouping) shares() shareColumn {
	column := shareColumn{g.column.Name, g.ordered, []shareGroup{}}
	for _, in := range g.groups {
		if in.documents > 0 {
			column.Groups = append(column.Groups, in.estimate())
		}
	}
	return column
}

func (g *group) estimate() shareGroup {
	result, mean := shareGroup{bin: g.bin, Documents: g.documents}, make([]float32, len(g.lots[0].sums))
	// average sets mean from as many lots as there are, which choose picks.
	average := func(choose func(i int) int) {
		clear(mean)
		var documents float32
		for i := range g.lots {
			l := &g.lots[choose(i)]
			vek32.Add_Inplace(mean, l.sums)
			documents += l.documents
		}
		vek32.DivNumber_Inplace(mean, documents)
	}
	average(func(i int) int { return i })
	for _, x := range mean {
		result.Share = append(result.Share, short(float64(x)))
	}
	if g.documents < 2 {
		return result
	}
	rng := rand.New(rand.NewPCG(1, uint64(g.documents)))
	lows, highs := make([][]ranked, len(mean)), make([][]ranked, len(mean))
	for range replicates {
		average(func(int) int { return rng.IntN(len(g.lots)) })
		for k, x := range mean {
			lows[k], highs[k] = insert(lows[k], ranked{value: -x}, tail), insert(highs[k], ranked{value: x}, tail)
		}
	}
	for k := range mean {
		result.Low = append(result.Low, short(float64(-lows[k][tail-1].value)))
		result.High = append(result.High, short(float64(highs[k][tail-1].value)))
	}
	return result
}

// SaveShares writes a CSV file with each topic's share, and its 95% interval, in each group
// of each column.
func (r *Report) SaveShares(path string) error {
	if len(r.groupings) == 0 {
		return errors.New("the corpus has no column that suits a table of shares: name one")
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		table := csv.NewWriter(w)
		_ = table.Write([]string{"column", "value", "documents", "topic", "share", "low", "high"}) // Error reports it
		for _, g := range r.groupings {
			for _, in := range g.shares().Groups {
				for k, share := range in.Share {
					low, high := "", ""
					if in.Low != nil {
						low, high = fmt.Sprint(in.Low[k]), fmt.Sprint(in.High[k])
					}
					_ = table.Write([]string{cell.Text(g.column.Name), cell.Text(in.Label), fmt.Sprint(in.Documents), fmt.Sprint(k), fmt.Sprint(share), low, high})
				}
			}
		}
		table.Flush()
		return table.Error()
	})
}
