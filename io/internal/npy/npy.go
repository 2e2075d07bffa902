// Package npy reads and writes NumPy's .npy arrays and .npz archives, without pickle.
// Unlike the general libraries, it allocates only for bytes that a file really holds.
package npy

import (
	"encoding/binary"
	"unsafe"
)

// Number is an element type of the arrays that are written, and that arrays are read as.
type Number interface {
	int32 | int64 | uint32 | float32 | float64
}

const magic = "\x93NUMPY"

// nativeOrder is the byte order mark of this machine's numbers.
func nativeOrder() string {
	if binary.NativeEndian.Uint16([]byte{1, 0}) == 1 {
		return "<"
	}
	return ">"
}

// typeOf returns NumPy's name for T as it lies in this machine's memory.
func typeOf[T Number]() string {
	switch any(T(0)).(type) {
	case int32:
		return nativeOrder() + "i4"
	case int64:
		return nativeOrder() + "i8"
	case uint32:
		return nativeOrder() + "u4"
	case float32:
		return nativeOrder() + "f4"
	}
	return nativeOrder() + "f8"
}

// Bytes returns the memory of x, which is the body of an array that WriteHeader[T] starts.
func Bytes[T Number](x []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), len(x)*int(unsafe.Sizeof(T(0))))
}
