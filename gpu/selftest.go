package gpu

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/stickbreak/stickbreak/gpu/internal/cuda"
	"github.com/stickbreak/stickbreak/kernels"
)

// Check compares one result with the CPU's. Difference is in units of the tolerance.
type Check struct {
	Name       string  `json:"name"`
	Difference float64 `json:"difference"`
	Passed     bool    `json:"passed"`
}

// hopeless is the largest difference.
const hopeless = 1e9

// compare gives the largest difference once the outliers are set aside. A value that is not finite is never one.
func compare(got, want result) (difference float64) {
	if len(got.values) != len(want.values) || len(got.values) == 0 {
		return hopeless
	}
	differences := make([]float64, len(got.values))
	for i, x := range want.values {
		gap := math.Abs(got.values[i] - x)
		if math.IsNaN(gap) || math.IsInf(gap, 0) {
			return hopeless
		}
		differences[i] = min(gap/max(want.abs+want.rel*math.Abs(x), 1e-300), hopeless)
	}
	if want.outliers == 0 {
		return slices.Max(differences)
	}
	slices.Sort(differences)
	return differences[len(differences)-1-int(want.outliers*float64(len(differences)))]
}

// check takes one step of a case on both backends.
func (c kernelCase) check(b *Backend, in *input) (checks []Check) {
	run := func(on kernels.Backend) []result {
		step, results := c.prepare(on, in)
		step()
		return results()
	}
	got := run(b)
	for i, want := range run(b.CPU) {
		difference := compare(got[i], want)
		checks = append(checks, Check{c.name + ": " + want.name, difference, difference <= 1})
	}
	return checks
}

// borrow lends devices to a backend that lasts for one call of use.
func borrow(cpu *kernels.CPU, devices []*cuda.Device, split []int, use func(*Backend)) error {
	return Guard(func() {
		b := newBackend(cpu, devices, split)
		use(b)
		for _, d := range b.memory.devices {
			d.freeAll()
		}
	})
}

// selfTestInput has a document that does not fit a tile at first.
func selfTestInput() *input { return newInput(madeUp(120, 9, 0, 1, 90, 17, 33, 5), 70) }

func selfTest(cpu *kernels.CPU, d *cuda.Device) (checks []Check, err error) {
	in := selfTestInput()
	err = borrow(cpu, []*cuda.Device{d}, nil, func(b *Backend) {
		for _, c := range kernelCases {
			checks = append(checks, c.check(b, in)...)
		}
	})
	if errors.Is(err, errNonsense) {
		return append(checks, Check{Name: "an index", Difference: hopeless}), nil
	}
	return checks, err
}

func verdict(d *cuda.Device, checks []Check) error {
	for _, c := range checks {
		if !c.Passed {
			return fmt.Errorf("cuda:%d failed its self-test against the CPU (%s is off by %.2g times its tolerance): please report this", d.Ordinal, c.Name, c.Difference)
		}
	}
	return nil
}

func passSelfTest(cpu *kernels.CPU, d *cuda.Device) error {
	checks, err := selfTest(cpu, d)
	if err != nil {
		return err
	}
	return verdict(d, checks)
}

// Report is what Examine finds. Problem says why there are no devices.
type Report struct {
	Binding string         `json:"binding"`
	Version string         `json:"cuda,omitempty"`
	Problem string         `json:"problem,omitempty"`
	Devices []DeviceReport `json:"devices,omitempty"`
}

// DeviceReport describes a device. Problem is empty if it passed its self-test.
type DeviceReport struct {
	Name       string  `json:"name"`
	Capability string  `json:"capability"`
	Free       int64   `json:"free,omitempty"`
	Total      int64   `json:"total,omitempty"`
	Problem    string  `json:"problem,omitempty"`
	Checks     []Check `json:"checks,omitempty"`
}

// Examine tests every visible device against cpu.
func Examine(cpu *kernels.CPU) Report {
	driver, err := cuda.Start()
	if err != nil {
		return Report{Binding: cuda.Binding, Problem: err.Error()}
	}
	report := Report{Binding: cuda.Binding, Version: driver.Version}
	for ordinal, info := range driver.Devices {
		r := DeviceReport{Name: info.Name, Capability: fmt.Sprintf("%d.%d", info.Major, info.Minor)}
		d, err := driver.Open(ordinal, ptx)
		if err == nil {
			r.Free, r.Total = d.Free, d.Total
			r.Checks, err = selfTest(cpu, d)
			err = cmp.Or(err, verdict(d, r.Checks), d.Close())
		}
		if err != nil {
			r.Problem = err.Error()
		}
		report.Devices = append(report.Devices, r)
	}
	return report
}
