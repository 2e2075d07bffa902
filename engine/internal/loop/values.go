package loop

import (
	"encoding/gob"
	"errors"
	"slices"
	"unsafe"
)

// Value is an element of a large array. Its bytes are saved in the machine's order.
type Value interface {
	uint16 | float32
}

const pieceBytes = 1 << 18

// SaveValues writes a large array in pieces. Given whole to gob, it would be recoded number by
// number into a buffer of several times its size.
func SaveValues[T Value](out *gob.Encoder, values []T) error {
	if err := out.Encode(len(values)); err != nil {
		return err
	}
	for piece := range slices.Chunk(bytesOf(values), pieceBytes) {
		if err := out.Encode(piece); err != nil {
			return err
		}
	}
	return nil
}

// RestoreValues reads what SaveValues wrote.
func RestoreValues[T Value](in *gob.Decoder, values *[]T) error {
	var n int
	if err := in.Decode(&n); err != nil {
		return err
	}
	if n < 0 {
		return errBrokenArray
	}
	*values = make([]T, n)
	var read []byte
	for piece := range slices.Chunk(bytesOf(*values), pieceBytes) {
		if err := in.Decode(&read); err != nil {
			return err
		}
		if copy(piece, read); len(read) != len(piece) {
			return errBrokenArray
		}
	}
	return nil
}

var errBrokenArray = errors.New("an array has the wrong length")

func bytesOf[T Value](values []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(T(0))))
}
