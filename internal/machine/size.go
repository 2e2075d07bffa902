package machine

import (
	"fmt"
	"strconv"
	"strings"
)

// FormatSize returns a number of bytes as people write it, such as "1.5 GiB".
func FormatSize(bytes float64) string {
	units := []string{"KiB", "MiB", "GiB", "TiB", "PiB"}
	for bytes /= 1024; bytes >= 1024 && len(units) > 1; bytes /= 1024 {
		units = units[1:]
	}
	return fmt.Sprintf("%.1f %s", bytes, units[0])
}

// ParseSize reads a size such as 4GiB, 500MB or 2g. A lone letter is binary, as it is in Slurm.
func ParseSize(text string) (int64, error) {
	lower := strings.ToLower(strings.TrimSpace(text))
	number := strings.TrimRight(lower, "kmgtib")
	scale, known := map[string]float64{
		"": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12,
		"k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40,
		"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
	}[lower[len(number):]]
	x, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if x *= scale; known && err == nil && x >= 1 && x < 1<<62 {
		return int64(x), nil
	}
	return 0, fmt.Errorf("%q is not a size such as 4GiB or 500MB", text)
}
