//go:build (amd64 || arm64) && !gorgonia

package cuda

import "golang.org/x/sys/windows"

// openLibrary returns a function that gives the address of a symbol, or 0.
func openLibrary() (func(string) uintptr, error) {
	handle, err := windows.LoadLibraryEx("nvcuda.dll", 0, windows.LOAD_LIBRARY_SEARCH_SYSTEM32)
	return func(name string) uintptr {
		address, _ := windows.GetProcAddress(handle, name)
		return address
	}, err
}
