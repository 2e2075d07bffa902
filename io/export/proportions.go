package export

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/stickbreak/stickbreak/internal/atomicfile"
	"github.com/stickbreak/stickbreak/io/internal/npy"
)

// Row is one document's topic proportions.
type Row struct {
	ID string
	// Tokens is how many of the document's tokens the model knew.
	Tokens      float64
	Proportions []float32
	// Cluster is written where the table has Clusters.
	Cluster int
}

// Table is the form of a file of topic proportions.
type Table struct {
	// Format is "csv", "jsonl", "parquet" or "npy".
	Format string
	// Topics is the number of proportions in a Row.
	Topics int
	// Top, if positive, keeps only that many of each document's largest topics.
	Top int
	// Clusters adds a last column, cluster, to every format but "npy".
	Clusters bool
}

// Rows calls write for each document in turn, and stops at its first error. It may reuse
// a Row's memory once write has returned.
type Rows func(write func(Row) error) error

// Save writes rows to the file path as they come, in memory that does not grow.
func (t Table) Save(path string, rows Rows) error {
	if t.Format != "npy" {
		return atomicfile.Write(path, func(w io.Writer) error { return t.Write(w, rows) })
	}
	return atomicfile.WriteFile(path, func(f *os.File) error { return t.writeNPY(f, rows) })
}

// Write is Save for a stream. It cannot write "npy", whose header counts the rows.
func (t Table) Write(w io.Writer, rows Rows) error {
	t.Top = min(t.Top, t.Topics)
	switch t.Format {
	case "csv":
		return t.writeCSV(w, rows)
	case "jsonl":
		return t.writeJSONLines(w, rows)
	case "parquet":
		return t.writeParquet(w, rows)
	}
	return fmt.Errorf("topic proportions cannot be streamed as %q", t.Format)
}

// columns names the fields of a row in the formats that have columns.
func (t Table) columns() []string {
	if t.Clusters {
		t.Clusters = false
		return append(t.columns(), "cluster")
	}
	names := []string{"id"}
	if t.Top <= 0 {
		return append(names, topicColumns(t.Topics)...)
	}
	for rank := 1; rank <= t.Top; rank++ {
		names = append(names, fmt.Sprint("topic_", rank), fmt.Sprint("share_", rank))
	}
	return append(names, "tokens")
}

func (t Table) writeCSV(w io.Writer, rows Rows) error {
	if _, err := fmt.Fprintln(w, strings.Join(t.columns(), ",")); err != nil {
		return err
	}
	var line []byte
	var top []int
	return rows(func(row Row) error {
		line = appendCell(line[:0], row.ID)
		if t.Top > 0 {
			top = largest(top, row.Proportions, t.Top)
			for _, k := range top {
				line = strconv.AppendInt(append(line, ','), int64(k), 10)
				line = appendShare(append(line, ','), row.Proportions[k])
			}
			line = strconv.AppendFloat(append(line, ','), row.Tokens, 'g', 15, 64)
		} else {
			for _, p := range row.Proportions {
				line = appendShare(append(line, ','), p)
			}
		}
		if t.Clusters {
			line = strconv.AppendInt(append(line, ','), int64(row.Cluster), 10)
		}
		line = append(line, '\n')
		_, err := w.Write(line)
		return err
	})
}

func (t Table) writeJSONLines(w io.Writer, rows Rows) error {
	var line []byte
	var top []int
	var topics, shares []float32
	return rows(func(row Row) error {
		id, err := json.Marshal(row.ID)
		if err != nil {
			return err
		}
		line = append(append(line[:0], `{"id":`...), id...)
		line = strconv.AppendFloat(append(line, `,"tokens":`...), row.Tokens, 'g', 15, 64)
		if t.Top > 0 {
			top, topics, shares = largest(top, row.Proportions, t.Top), topics[:0], shares[:0]
			for _, k := range top {
				topics, shares = append(topics, float32(k)), append(shares, row.Proportions[k])
			}
			line = appendList(append(line, `,"topics":`...), topics, appendFloat)
			line = appendList(append(line, `,"shares":`...), shares, appendShare)
		} else {
			line = appendList(append(line, `,"proportions":`...), row.Proportions, appendShare)
		}
		if t.Clusters {
			line = strconv.AppendInt(append(line, `,"cluster":`...), int64(row.Cluster), 10)
		}
		line = append(line, "}\n"...)
		_, err = w.Write(line)
		return err
	})
}

// writeNPY writes a matrix with a row for each document. With Top, the other topics are 0.
func (t Table) writeNPY(f *os.File, rows Rows) error {
	w := bufio.NewWriterSize(f, 1<<18)
	if err := npy.WriteHeader[float32](w, 0, t.Topics); err != nil {
		return err
	}
	documents, kept := 0, make([]float32, t.Topics)
	var top []int
	err := rows(func(row Row) error {
		documents++
		values := row.Proportions
		if t.Top > 0 {
			clear(kept)
			top = largest(top, values, t.Top)
			for _, k := range top {
				kept[k] = values[k]
			}
			values = kept
		}
		_, err := w.Write(npy.Bytes(values))
		return err
	})
	if err != nil {
		return err
	}
	return errors.Join(w.Flush(), npy.WriteHeader[float32](io.NewOffsetWriter(f, 0), documents, t.Topics))
}

// largest returns, in top's memory, the positions of the n largest values, largest first.
// Ties go to the lower position.
func largest(top []int, values []float32, n int) []int {
	top = top[:0]
	for k, x := range values {
		if len(top) == n && x <= values[top[n-1]] {
			continue
		}
		top = append(top, k)
		for i := len(top) - 1; i > 0 && values[top[i-1]] < x; i-- {
			top[i], top[i-1] = top[i-1], top[i]
		}
		top = top[:min(len(top), n)]
	}
	return top
}
