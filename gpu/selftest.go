package gpu

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/stickbreak/stickbreak/gpu/internal/cuda"
	"github.com/stickbreak/stickbreak/internal/backendtest"
	"github.com/stickbreak/stickbreak/internal/kernels/collapsed"
	"github.com/stickbreak/stickbreak/internal/kernels/sparsegibbs"
	"github.com/stickbreak/stickbreak/kernels"
)

// Check compares one result with the CPU's. Difference is in units of the tolerance.
type Check struct {
	Name       string  `json:"name"`
	Difference float64 `json:"difference"`
	Passed     bool    `json:"passed"`
}

// borrow lends devices to a backend that lasts for one call of use.
func borrow(cpu *kernels.Backend, devices []*cuda.Device, split []int, use func(*Backend)) error {
	return Guard(func() {
		b := newBackend(cpu, devices, split)
		use(b)
		for _, d := range b.memory.devices {
			d.freeAll()
		}
	})
}

// path is some cases on an input that takes a kernel down one of its paths. Without names it has them all.
type path struct {
	name  string
	in    *backendtest.Input
	cases []string
	// spills leaves the kernels too little shared memory for their space.
	spills bool
	// shared has the device take the places of two.
	shared bool
}

// selfTestPaths is a variable so that tests of other things can take fewer.
var selfTestPaths = func() []path {
	// Every kernel needs a second block of threads for so many documents.
	short := backendtest.MadeUp(30, 3, 0, 1, 6, 2, 1, 4, 1, 2, 5)
	long := backendtest.MadeUp(20, 20, 3)
	long.Counts[0] = shortList
	pieces := backendtest.MadeUp(20, 3, 20)
	pieces.Counts[10] = sparsegibbs.LongDocument
	return []path{
		{in: backendtest.SelfTestInput()},
		{name: "window and large shared memory, ", in: backendtest.NewInput(short, 750), cases: []string{Collapsed}},
		{name: "long document, ", in: backendtest.NewInput(backendtest.MadeUp(longDocument, longDocument, 3), cuda.Threads), cases: []string{backendtest.Inference}},
		{name: "divided document, ", in: backendtest.NewInput(backendtest.MadeUp(150, collapsed.LongDocument+6, 3), 20), cases: []string{Collapsed}},
		{name: "long list, ", in: backendtest.NewInput(long, shortList+1), cases: []string{Sparse}},
		{name: "pieces, ", in: backendtest.NewInput(pieces, 20), cases: []string{Sparse}},
		{name: "two shares, ", in: backendtest.NewInput(short, 20), cases: []string{Sparse}, shared: true},
		{name: "spill, ", in: backendtest.NewInput(short, 20), cases: []string{MeanField, Collapsed, backendtest.Inference, Stochastic, "Gibbs", Sampling}, spills: true},
	}
}

func casesNamed(names ...string) (cases []backendtest.Case) {
	for _, name := range names {
		cases = append(cases, backendtest.Named(name))
	}
	if names == nil {
		return backendtest.Cases
	}
	return cases
}

func (p path) check(b *Backend) (checks []Check) {
	if p.spills {
		b.first().sharedBytes = 4 * blockHead
	}
	for _, c := range casesNamed(p.cases...) {
		for _, found := range c.Check(&b.Backend, b.CPU, p.in) {
			checks = append(checks, Check{p.name + found.Name, found.Difference, found.Passed})
		}
	}
	return checks
}

func selfTest(cpu *kernels.Backend, d *cuda.Device) (checks []Check, err error) {
	for _, p := range selfTestPaths() {
		devices := []*cuda.Device{d}
		if p.shared {
			devices = append(devices, d)
		}
		if err = borrow(cpu, devices, nil, func(b *Backend) { checks = append(checks, p.check(b)...) }); err != nil {
			break
		}
	}
	if errors.Is(err, errNonsense) {
		return append(checks, Check{Name: "an index", Difference: backendtest.Hopeless}), nil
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

func passSelfTest(cpu *kernels.Backend, d *cuda.Device) error {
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
func Examine(cpu *kernels.Backend) Report {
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
