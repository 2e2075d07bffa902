package counts

import (
	"errors"
	"fmt"
	"math"

	"github.com/stickbreak/stickbreak/io/internal/npy"
	"github.com/stickbreak/stickbreak/io/internal/source"
)

// matrixFile reads the arrays of an archive, and keeps the first error.
type matrixFile struct {
	*npy.Archive
	err error
}

func numbers[T npy.Number](m *matrixFile, name string) (x []T) {
	if m.err == nil {
		var array *npy.Array
		if array, m.err = m.Array(name); m.err == nil {
			x, m.err = npy.Numbers[T](array)
		}
	}
	return x
}

// layout returns the row and column of every entry.
func (m *matrixFile) layout(entries int) (rows, columns []uint32, err error) {
	array, err := m.Array("format")
	if err != nil {
		return nil, nil, err
	}
	format, err := array.Strings()
	if err != nil || len(format) != 1 {
		return nil, nil, errors.New("the array \"format\" does not name a format")
	}
	switch format[0] {
	case "coo":
		if m.Has("coords") {
			both := numbers[uint32](m, "coords")
			return both[:len(both)/2], both[len(both)/2:], m.err
		}
		rows, columns = numbers[uint32](m, "row"), numbers[uint32](m, "col")
		return rows, columns, m.err
	case "csr", "csc":
	default:
		return nil, nil, fmt.Errorf("the matrix has the format %s: save it after .tocsr()", source.Quote(format[0]))
	}
	starts, minor := numbers[int64](m, "indptr"), numbers[uint32](m, "indices")
	major := make([]uint32, 0, entries)
	for i := 0; i+1 < len(starts) && m.err == nil; i++ {
		if starts[i] != int64(len(major)) || starts[i+1] < starts[i] || starts[i+1] > int64(entries) {
			return nil, nil, errors.New("the array \"indptr\" is out of order or out of range")
		}
		for range starts[i+1] - starts[i] {
			major = append(major, uint32(i))
		}
	}
	if format[0] == "csc" {
		return minor, major, m.err
	}
	return major, minor, m.err
}

// readNPZ reads what scipy.sparse.save_npz writes.
func (r *Reader) readNPZ() error {
	disk, size, err := r.File.Whole()
	if err != nil {
		return err
	}
	archive, err := npy.OpenArchive(disk, size)
	switch {
	case err != nil:
		return r.File.Errorf(0, "%w", err)
	case archive.Has("topics") && !archive.Has("format"):
		return r.File.Errorf(0, "it is a model, not a corpus")
	case !archive.Has("format"):
		return r.File.Errorf(0, "it holds no sparse matrix: write it with scipy.sparse.save_npz")
	}
	m := &matrixFile{Archive: archive}
	sizes, data := numbers[int64](m, "shape"), numbers[float32](m, "data")
	rows, columns, err := m.layout(len(data))
	if err != nil {
		return r.File.Errorf(0, "%w", err)
	}
	if len(sizes) != 2 || sizes[0] < 0 || sizes[1] < 0 || len(rows) != len(data) || len(columns) != len(data) {
		return r.File.Errorf(0, "its arrays do not make a matrix of two dimensions")
	}
	s := shape{rows: sizes[0], columns: sizes[1]}
	if err := r.checkShape(&s); err != nil {
		return err
	}
	if s.transposed {
		rows, columns = columns, rows
	}
	documents, words := s.matrix()
	if err := r.checkDocuments(documents, int64(len(data))); err != nil {
		return err
	}
	faults := source.Faults{Skip: r.SkipBad}
	offsets := make([]int64, documents+2)
	for i, d := range rows {
		if int64(d) >= documents || int64(columns[i]) >= words {
			return r.File.Errorf(0, "the entry for document %d and word %d is outside the matrix of %d by %d", d, columns[i], documents, words)
		}
		if data[i], err = checkCount(float64(data[i])); err != nil {
			if err := faults.Add(r.File.Errorf(0, "document %d, word %d: %w", d, columns[i], err)); err != nil {
				return err
			}
		}
		offsets[d+2]++
	}
	for d := range documents {
		offsets[d+2] += offsets[d+1]
	}
	keys := make([]uint64, len(data))
	for i, d := range rows {
		keys[offsets[d+1]] = uint64(columns[i])<<32 | uint64(math.Float32bits(data[i]))
		offsets[d+1]++
	}
	return r.submitRows(keys, offsets[:documents+1], 0, int(words), faults)
}
