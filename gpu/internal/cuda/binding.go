// Package cuda is as much of NVIDIA's driver API as the backend needs. By default it loads the
// driver at run time, and with -tags gorgonia it links to it through gorgonia.org/cu.
package cuda

import (
	"errors"
	"fmt"
	"unsafe"
)

// Pointer is an address in a device's memory.
type Pointer uint64

// Plus returns the address so many bytes further on.
func (p Pointer) Plus(bytes int) Pointer { return p + Pointer(bytes) }

// binding is a way to reach the driver. Each method is one call of cuda.h.
type binding interface {
	version() (int, error)
	initialise() error
	count() (int, error)
	name(ordinal int) (string, error)
	attribute(ordinal, attribute int) (int, error)
	// retain returns the device's primary context, which has no stream, events or module yet.
	retain(ordinal int) (context, error)
}

// context is a device's context with one stream, two events and one module. Every other method
// must follow bind on the same thread of the operating system. Copies, fills and launches go into the
// stream, and may run at any time up to the next wait.
type context interface {
	bind() error
	createQueue() error
	load(ptx string) error
	// function returns the number by which launch knows a kernel.
	function(name string) (int, error)
	memory() (free, total int64, err error)
	alloc(bytes int) (Pointer, error)
	free(p Pointer) error
	allocPinned(bytes int) (unsafe.Pointer, error)
	freePinned(p unsafe.Pointer) error
	copyIn(dst Pointer, pinned []byte) error
	copyOut(pinned []byte, src Pointer) error
	copyWithin(dst, src Pointer, bytes int) error
	zero(dst Pointer, bytes int) error
	// launch takes each argument in the low bytes of a word.
	launch(function, blocks, threads, sharedBytes int, args []uint64) error
	record(event int) error
	waitEvent(event int) error
	wait() error
	// release destroys what createQueue and load have made, and gives up the context.
	release() error
}

// The constants of cuda.h, to which a test holds them.
const (
	attributeSharedMemory = 8
	attributeProcessors   = 16
	attributeMajor        = 75
	attributeMinor        = 76
	streamNonBlocking     = 1
	eventDisableTiming    = 2
)

// Result is a CUresult other than success.
type Result int

// The results that the backend tells apart.
const (
	OutOfMemory Result = 2
	stubLibrary Result = 34
	noDevice    Result = 100
)

// results has the name in cuda.h of each likely result, and what it means to a user.
var results = map[Result][2]string{
	1:           {"INVALID_VALUE", "the driver refused an argument"},
	OutOfMemory: {"OUT_OF_MEMORY", "out of memory"},
	3:           {"NOT_INITIALIZED", "the driver did not start"},
	stubLibrary: {"STUB_LIBRARY", "the library is the toolkit's stub, not a driver"},
	46:          {"DEVICE_UNAVAILABLE", "the device is busy or reserved"},
	noDevice:    {"NO_DEVICE", "the driver sees no device"},
	101:         {"INVALID_DEVICE", "no such device"},
	201:         {"INVALID_CONTEXT", "the thread has no context"},
	209:         {"NO_BINARY_FOR_GPU", "the kernels do not suit this device"},
	214:         {"ECC_UNCORRECTABLE", "the device's memory is faulty"},
	218:         {"INVALID_PTX", "the driver could not compile the kernels"},
	221:         {"JIT_COMPILER_NOT_FOUND", "the driver's compiler, libnvidia-ptxjitcompiler, is missing"},
	222:         {"UNSUPPORTED_PTX_VERSION", "the driver is too old for the kernels"},
	223:         {"JIT_COMPILATION_DISABLED", "the driver's compiler is turned off"},
	700:         {"ILLEGAL_ADDRESS", "a kernel went out of bounds"},
	701:         {"LAUNCH_OUT_OF_RESOURCES", "a kernel needs more than the device has"},
	702:         {"LAUNCH_TIMEOUT", "a kernel ran longer than a device with a display allows"},
	719:         {"LAUNCH_FAILED", "a kernel failed"},
	802:         {"SYSTEM_NOT_READY", "the driver's services are not running"},
	803:         {"SYSTEM_DRIVER_MISMATCH", "the driver's library and its kernel module differ in version"},
	999:         {"UNKNOWN", "the driver gave no reason"},
}

func (r Result) Error() string {
	if text, known := results[r]; known {
		return fmt.Sprintf("%s (CUDA_ERROR_%s)", text[1], text[0])
	}
	return fmt.Sprintf("CUDA error %d", int(r))
}

// failed names the call that gave a result, and is nil for success.
func failed(call string, r Result) error {
	if r == 0 {
		return nil
	}
	return fmt.Errorf("%s: %w", call, r)
}

// ErrNoDriver is the error of a machine without NVIDIA's driver.
var ErrNoDriver = errors.New("no CUDA driver")
