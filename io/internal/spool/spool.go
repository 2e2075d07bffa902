// Package spool keeps arrays for a later pass: in memory up to a budget, and in a
// temporary file beyond it.
package spool

import (
	"fmt"
	"os"
	"sync"
	"unsafe"
)

// Budget is the memory that a reader gives to one spool.
const Budget = 64 << 20

// Element is the type of an array's elements.
type Element interface {
	byte | uint32 | int64 | float32
}

// Spool holds arrays. Many goroutines may use it at once.
type Spool struct {
	mu   sync.Mutex
	room int64
	file *Temp
	end  int64
}

// New returns a spool that keeps up to budget bytes in memory.
func New(budget int64) *Spool { return &Spool{room: budget} }

// Close removes the temporary file.
func (s *Spool) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.file != nil {
		s.file.Remove()
	}
}

// Array is a stored array. The zero value is empty.
type Array[T Element] struct {
	Len    int
	held   []T
	file   *Temp
	offset int64
}

// Put stores x, which the caller must not change afterwards.
func Put[T Element](s *Spool, x []T) (Array[T], error) {
	if len(x) == 0 {
		return Array[T]{}, nil
	}
	a, err := reserve(s, x)
	if err != nil || a.file == nil {
		return a, err
	}
	if _, err := a.file.WriteAt(Bytes(x), a.offset); err != nil {
		return a, tempError(err)
	}
	return a, nil
}

func reserve[T Element](s *Spool, x []T) (Array[T], error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if size := int64(len(Bytes(x[:cap(x)]))); size <= s.room {
		s.room -= size
		return Array[T]{Len: len(x), held: x}, nil
	}
	if s.file == nil {
		var err error
		if s.file, err = NewTemp(); err != nil {
			return Array[T]{}, err
		}
	}
	a := Array[T]{Len: len(x), file: s.file, offset: s.end}
	s.end += int64(len(Bytes(x)))
	return a, nil
}

// Borrow returns an array that stands for x and counts against no budget.
func Borrow[T Element](x []T) Array[T] { return Array[T]{Len: len(x), held: x} }

// Load returns the elements, which must not be changed. Where they have to be read, it
// uses and keeps *buffer, unless buffer is nil.
func (a Array[T]) Load(buffer *[]T) ([]T, error) {
	if a.file == nil {
		return a.held, nil
	}
	if buffer == nil {
		buffer = new([]T)
	}
	if cap(*buffer) < a.Len {
		*buffer = make([]T, a.Len)
	}
	x := (*buffer)[:a.Len]
	if _, err := a.file.ReadAt(Bytes(x), a.offset); err != nil {
		return nil, tempError(err)
	}
	return x, nil
}

// Bytes returns the memory of x.
func Bytes[T Element](x []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), len(x)*int(unsafe.Sizeof(T(0))))
}

// Temp is a temporary file. Where the system allows, it has no name, so not even a killed
// process leaves it behind.
type Temp struct {
	*os.File
	named bool
}

// NewTemp makes an empty temporary file.
func NewTemp() (*Temp, error) {
	f, err := os.CreateTemp("", "stickbreak-*")
	if err != nil {
		return nil, tempError(err)
	}
	return &Temp{f, os.Remove(f.Name()) != nil}, nil
}

// Remove closes the file and frees its space.
func (t *Temp) Remove() {
	_ = t.Close() // nothing in it is wanted
	if t.named {
		_ = os.Remove(t.Name())
	}
}

func tempError(err error) error {
	return fmt.Errorf("cannot use a temporary file (TMPDIR chooses its folder): %w", err)
}
