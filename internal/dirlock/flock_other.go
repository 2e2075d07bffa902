//go:build !unix

package dirlock

import (
	"errors"
	"os"
)

func flock(*os.File) error { return errors.ErrUnsupported }
