//go:build !((linux || windows) && (amd64 || arm64)) && !gorgonia

package cuda

import (
	"fmt"
	"runtime"
)

// Binding names the way in which this build reaches the driver.
const Binding = "none"

func bind() (binding, error) {
	return nil, fmt.Errorf("%w: there is none for %s/%s", ErrNoDriver, runtime.GOOS, runtime.GOARCH)
}
