package cuda

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"unsafe"
)

// Error is a device's failure. The methods of Device panic with one, because the kernels'
// interface has no errors. Guard turns it back into an error.
type Error struct {
	Ordinal int
	Cause   error
}

func (e *Error) Error() string { return fmt.Sprintf("cuda:%d: %v", e.Ordinal, e.Cause) }
func (e *Error) Unwrap() error { return e.Cause }

// Guard calls work, and returns the failure of a device if that ends it.
func Guard(work func()) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case *Error:
			err = cause
		default:
			panic(cause)
		}
	}()
	work()
	return nil
}

// Device is a device with the kernels loaded, and one stream of work. It serves one goroutine at a time.
type Device struct {
	Info
	Ordinal int
	// Free is the memory that was free when the device was opened, and Total is all of it.
	Free, Total int64

	context   context
	kernels   map[string]kernel
	allocated map[Pointer]bool
	staging
	// broken is the first failure. The driver keeps returning that of a kernel, and work that
	// was in the stream is lost, so nothing may follow it.
	broken *Error
}

// Open has the driver compile ptx for a device.
func (driver *Driver) Open(ordinal int, ptx string) (*Device, error) {
	if ordinal >= len(driver.Devices) {
		return nil, fmt.Errorf("%w %d: the driver sees %d, counted from 0", ErrNoDevice, ordinal, len(driver.Devices))
	}
	d := &Device{Info: driver.Devices[ordinal], Ordinal: ordinal, allocated: map[Pointer]bool{}}
	if d.Major < leastMajor {
		return nil, &Error{ordinal, fmt.Errorf("%s has compute capability %d.%d, and the kernels need %d.0", d.Name, d.Major, d.Minor, leastMajor)}
	}
	var err error
	if d.context, err = driver.binding.retain(ordinal); err != nil {
		return nil, &Error{ordinal, err}
	}
	if err := Guard(func() {
		d.must(d.context.createQueue)
		d.loadKernels(ptx)
		d.must(func() (err error) {
			d.Free, d.Total, err = d.context.memory()
			return err
		})
		d.allocStaging()
	}); err != nil {
		_ = d.Close() // the first error is the cause
		return nil, err
	}
	return d, nil
}

// try makes the context current on a thread that the goroutine keeps until the call returns.
func (d *Device) try(call func() error) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := d.context.bind(); err != nil {
		return err
	}
	return call()
}

func (d *Device) must(call func() error) {
	if d.broken != nil {
		panic(d.broken)
	}
	if err := d.try(call); err != nil {
		d.Fail(err)
	}
}

// Fail ends all work on the device.
func (d *Device) Fail(cause error) {
	d.broken = cmp.Or(d.broken, &Error{d.Ordinal, cause})
	panic(d.broken)
}

// Alloc returns memory with undefined contents, or 0 if the device has too little left.
func (d *Device) Alloc(bytes int) (p Pointer) {
	d.must(func() (err error) {
		if p, err = d.context.alloc(max(bytes, 1)); errors.Is(err, OutOfMemory) {
			p = 0
			return nil
		}
		return err
	})
	if p != 0 {
		d.allocated[p] = true
	}
	return p
}

// Release frees memory, once the work that may use it has ended.
func (d *Device) Release(p Pointer) {
	d.Wait()
	delete(d.allocated, p)
	d.must(func() error { return d.context.free(p) })
}

// Zero fills memory with zeros.
func (d *Device) Zero(dst Pointer, bytes int) {
	if bytes > 0 {
		d.busy = true
		d.must(func() error { return d.context.zero(dst, bytes) })
	}
}

// Copy copies within the device.
func (d *Device) Copy(dst, src Pointer, bytes int) {
	if bytes > 0 {
		d.busy = true
		d.must(func() error { return d.context.copyWithin(dst, src, bytes) })
	}
}

// Close frees everything, also after a failure. It reports a failure that is new.
func (d *Device) Close() error {
	err := d.try(func() (err error) {
		if d.busy {
			err = d.context.wait()
		}
		for p := range d.allocated {
			err = cmp.Or(err, d.context.free(p))
		}
		for _, h := range d.halves {
			if h.memory != nil {
				err = cmp.Or(err, d.context.freePinned(unsafe.Pointer(&h.memory[0])))
			}
		}
		return cmp.Or(err, d.context.release())
	})
	if err != nil && d.broken == nil {
		return &Error{d.Ordinal, err}
	}
	return nil
}
