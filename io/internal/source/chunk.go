package source

import (
	"bytes"
	"errors"
	"io"
	"iter"
	"sync"
)

const (
	// MaxRecord bounds a line, a record, and a file that is one document.
	MaxRecord = 64 << 20
	chunkSize = 256 << 10
)

var buffers = sync.Pool{New: func() any { return new([chunkSize]byte) }}

// Chunk is a run of whole records.
type Chunk struct {
	Data []byte
	// Line is the number of its first line, from 1.
	Line int64
}

// Release lets a later chunk use the memory.
func (c Chunk) Release() {
	if cap(c.Data) == chunkSize {
		buffers.Put((*[chunkSize]byte)(c.Data[:chunkSize]))
	}
}

// Lines yields each line, without its ending, after its number.
func (c Chunk) Lines() iter.Seq2[int64, []byte] {
	return func(yield func(int64, []byte) bool) {
		for data, number := c.Data, c.Line; len(data) > 0; number++ {
			var line []byte
			line, data, _ = bytes.Cut(data, []byte{'\n'})
			if !yield(number, bytes.TrimRight(line, "\r")) {
				return
			}
		}
	}
}

// LineAt returns the number of the line that holds a byte.
func (c Chunk) LineAt(offset int) int64 {
	return c.Line + int64(bytes.Count(c.Data[:min(offset, len(c.Data))], []byte{'\n'}))
}

// fill reads until the buffer holds size bytes or the input ends.
func (f *File) fill(size int) {
	if f.err != nil || len(f.buffer) >= size {
		return
	}
	if cap(f.buffer) < size {
		f.buffer = append(newBuffer(size), f.buffer...)
	}
	for len(f.buffer) < size && f.err == nil {
		var n int
		n, f.err = f.r.Read(f.buffer[len(f.buffer):size])
		f.buffer = f.buffer[:len(f.buffer)+n]
	}
	f.text.mend(f)
}

func newBuffer(size int) []byte {
	if size <= chunkSize {
		return buffers.Get().(*[chunkSize]byte)[:0]
	}
	return make([]byte, 0, size)
}

// Head returns the start of what is unread, and whether that is all of it.
func (f *File) Head() ([]byte, bool) { return f.Peek(chunkSize) }

// Peek is Head for at least size bytes, where there are so many.
func (f *File) Peek(size int) ([]byte, bool) {
	f.fill(size)
	return f.buffer, errors.Is(f.err, io.EOF)
}

// Sample returns Head as a chunk of whole lines, or of a part of one long line.
func (f *File) Sample() Chunk {
	head, all := f.Head()
	if end := bytes.LastIndexByte(head, '\n'); !all && end >= 0 {
		head = head[:end+1]
	}
	return Chunk{head, f.line + 1}
}

// Skip passes over the first n bytes of Head.
func (f *File) Skip(n int) {
	f.line += int64(bytes.Count(f.buffer[:n], []byte{'\n'}))
	f.buffer = f.buffer[:copy(f.buffer, f.buffer[n:])]
}

// Cut returns the length of the whole records at the start of data, or 0 to ask for more.
// With last set, no more will come, and 0 ends the reading.
type Cut func(data []byte, last bool) int

// WholeLines is the Cut for records of one line.
func WholeLines(data []byte, last bool) int {
	if last {
		return len(data)
	}
	return bytes.LastIndexByte(data, '\n') + 1
}

// Next returns the next chunk, which is empty at the end. Where chunks end depends on the
// bytes alone, not on how they arrive.
func (f *File) Next(cut Cut) (Chunk, error) {
	for size := chunkSize; ; size = min(4*max(size, len(f.buffer)), MaxRecord+1) {
		f.fill(size)
		last := errors.Is(f.err, io.EOF)
		if f.err != nil && !last {
			return Chunk{}, f.Errorf(Chunk{f.buffer, f.line + 1}.LineAt(len(f.buffer)), "%w", f.err)
		}
		if n := cut(f.buffer, last); n > 0 || last {
			chunk, rest := Chunk{f.buffer[:n], f.line + 1}, f.buffer[n:]
			switch f.buffer = nil; {
			case len(rest) > chunkSize: // too much to copy again and again
				f.buffer, chunk.Data = rest, chunk.Data[:n:n]
			case len(rest) > 0:
				f.buffer = append(newBuffer(len(rest)), rest...)
			}
			f.line += int64(bytes.Count(chunk.Data, []byte{'\n'}))
			if n > 0 {
				f.unended = chunk.Data[n-1] != '\n'
			}
			return chunk, f.text.check(f, chunk)
		}
		if size > MaxRecord {
			return Chunk{}, f.Errorf(f.line+1, "a line or record is longer than the limit of %d MiB", MaxRecord>>20)
		}
	}
}

// Each hands use every chunk in turn.
func (f *File) Each(cut Cut, use func(Chunk) error) error {
	for {
		chunk, err := f.Next(cut)
		if err != nil || len(chunk.Data) == 0 {
			return err
		}
		if err := use(chunk); err != nil {
			return err
		}
	}
}

// All returns what is unread as one record.
func (f *File) All() (Chunk, error) {
	return f.Next(func(data []byte, last bool) int {
		if last {
			return len(data)
		}
		return 0
	})
}

// Lines returns the number of lines that were given out or skipped.
func (f *File) Lines() int64 {
	if f.unended {
		return f.line + 1
	}
	return f.line
}
