package workers

import (
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
)

// ErrFault is what Guard makes of a read of memory that is no longer there.
var ErrFault = errors.New("a mapped file was cut short, or its disk failed, while it was in use")

// memoryFault is the panic of a bad address other than nil.
type memoryFault interface {
	runtime.Error
	Addr() uintptr
}

// Guard runs work, and returns ErrFault if it or a task of its pools reads a page that a
// mapped file has lost. Other panics go on.
func Guard(work func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if fault := asFault(recover()); fault != nil {
			err = fmt.Errorf("%w (at address %#x)", ErrFault, fault.Addr())
		}
	}()
	return work()
}

// asFault takes the result of recover, and renews any panic that is no fault.
func asFault(recovered any) memoryFault {
	fault, ok := recovered.(memoryFault)
	if !ok && recovered != nil {
		panic(recovered)
	}
	return fault
}
