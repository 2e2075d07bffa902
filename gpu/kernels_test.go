//go:build linux

package gpu

import (
	"testing"
)

func TestSelfTestHasRoomToSpare(t *testing.T) {
	UseDevices(t, 1)
	device := Examine(testCPU(t)).Devices[0]
	if device.Problem != "" || len(device.Checks) < len(kernelCases) {
		t.Errorf("%d checks: %s", len(device.Checks), device.Problem)
	}
	// Another device rounds in its own way, and must still pass.
	for _, c := range device.Checks {
		if t.Log(c); c.Difference > 0.6 {
			t.Errorf("%s uses %.2g of its tolerance", c.Name, c.Difference)
		}
	}
}

func TestKernelsMatchTheCPU(t *testing.T) {
	UseDevices(t, 1)
	b, sizes := testBackend(t, 1), []int{1, 2, 16, 17, 33, 130}
	if *thorough {
		sizes = []int{1000}
		for k := range 130 {
			sizes = append(sizes, k+1)
		}
	}
	for _, topics := range sizes {
		verify(t, b, newInput(madeUp(150, 0, 1, 16, 17, 1+topics*7%150), topics))
	}
}
