//go:build (amd64 || arm64) && !gorgonia

package cuda

import "github.com/ebitengine/purego"

// openLibrary returns a function that gives the address of a symbol, or 0.
func openLibrary() (func(string) uintptr, error) {
	handle, err := purego.Dlopen("libcuda.so.1", purego.RTLD_NOW|purego.RTLD_LOCAL)
	return func(name string) uintptr {
		address, _ := purego.Dlsym(handle, name)
		return address
	}, err
}
