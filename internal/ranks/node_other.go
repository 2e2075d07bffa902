//go:build !linux

package ranks

func allowedCPUs() []int { return everyCPU() }
