//go:build !nocuda

package main

import (
	"errors"
	"fmt"

	"github.com/stickbreak/stickbreak/gpu"
	"github.com/stickbreak/stickbreak/internal/machine"
	"github.com/stickbreak/stickbreak/internal/workers"
	"github.com/stickbreak/stickbreak/kernels"
)

type gpuReport struct{ gpu.Report }

// examineGPUs returns an error for a device that computes wrongly. One that is absent, old or busy is no fault.
func examineGPUs() (gpuReport, error) {
	cpu, err := kernels.NewCPU(workers.New(1), "none")
	if err != nil {
		return gpuReport{}, err
	}
	report := gpu.Examine(cpu)
	for _, d := range report.Devices {
		if d.Problem != "" && d.Checks != nil {
			err = errors.Join(err, errors.New(d.Problem))
		}
	}
	return gpuReport{report}, err
}

func (r gpuReport) facts() []fact {
	if r.Problem != "" {
		return []fact{{"gpu", "not used: " + r.Problem}}
	}
	facts := []fact{{"gpu driver", fmt.Sprintf("CUDA %s, %s", r.Version, r.Binding)}}
	for i, d := range r.Devices {
		verdict := "not used: " + d.Problem
		if d.Problem == "" {
			verdict = fmt.Sprintf("%s of %s free; passed its self-test of %d checks", machine.FormatSize(float64(d.Free)), machine.FormatSize(float64(d.Total)), len(d.Checks))
		}
		facts = append(facts, fact{fmt.Sprint("cuda:", i), fmt.Sprintf("%s, compute capability %s; %s", d.Name, d.Capability, verdict)})
	}
	return facts
}
