//go:build linux

package gpu

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stickbreak/stickbreak/gpu/internal/cuda"
	"github.com/stickbreak/stickbreak/internal/backendtest"
	"github.com/stickbreak/stickbreak/internal/kernels/collapsed"
	"github.com/stickbreak/stickbreak/kernels"
)

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error with %q", err, text)
	}
}

func TestOpenNamesTheCause(t *testing.T) {
	for settings, cause := range map[string]string{
		"version=11080":                      "the driver is too old: it offers CUDA 11.8",
		"devices=0":                          "no CUDA device",
		"devices=1":                          "no CUDA device 1: the driver sees 1",
		"major=6":                            "compute capability 6.0",
		"memory=20000":                       "out of memory",
		"fail=cuInit result=34":              "no CUDA driver",
		"fail=cuInit result=803":             "differ in version",
		"fail=cuModuleLoadData result=221":   "compiler",
		"fail=cuLaunchKernel after=20":       "cuda:0: cuStreamSynchronize: the stand-in's kernel failed (CUDA error 719)",
		"fail=cuModuleLoadData after=1":      "cuda:1: cuModuleLoadData",
		"fail=cuMemHostAlloc result=2":       "out of memory",
		"fail=cuMemHostAlloc after=1":        "cuMemHostAlloc",
		"fail=cuDevicePrimaryCtxRetain":      "cuDevicePrimaryCtxRetain",
		"fail=cuStreamCreate":                "cuStreamCreate",
		"fail=cuEventCreate after=1":         "cuEventCreate",
		"fail=cuModuleGetFunction after=3":   "cuModuleGetFunction",
		"fail=cuMemAlloc_v2 after=3":         "cuMemAlloc",
		"fail=cuMemcpyHtoDAsync_v2 after=3":  "cuMemcpyHtoDAsync",
		"fail=cuDeviceGetAttribute result=5": "CUDA error 5",
	} {
		t.Run(settings, func(t *testing.T) {
			UseStandIn(t, settings)
			_, err := Open(testCPU(t), Plan{Devices: []int{0, 1}})
			wantError(t, err, cause)
		})
	}
}

func TestSelfTestNoticesEveryKernel(t *testing.T) {
	kernels := cuda.Signatures(ptx)
	delete(kernels, "add_tokens") // only ranks call it
	names := slices.Sorted(maps.Keys(kernels))
	if !*thorough {
		names = []string{"sparse_sweep"}
	}
	for _, name := range names {
		t.Run(name, func(t *testing.T) {
			UseStandIn(t, "skip="+name)
			UseWholeSelfTest()
			b, err := Open(testCPU(t), Plan{Devices: []int{0}})
			if wantError(t, err, "failed its self-test"); err == nil {
				_ = b.Close() // so that the later tests can run
			}
		})
	}
}

func TestVisibleDevices(t *testing.T) {
	UseStandIn(t, "devices=3")
	t.Setenv("CUDA_VISIBLE_DEVICES", "2")
	b, err := Open(testCPU(t), Plan{Devices: []int{0}})
	if err != nil || b.String() != "cuda:0 is Stand-in 2" || b.Close() != nil {
		t.Errorf("opened %v, %v", b, err)
	}
	t.Setenv("CUDA_VISIBLE_DEVICES", "")
	_, err = Open(testCPU(t), Plan{Devices: []int{0}})
	wantError(t, err, `no CUDA device: CUDA_VISIBLE_DEVICES is ""`)
}

func TestChooseTakesTheFastestPlan(t *testing.T) {
	defer func(real func(*kernels.Backend, backendtest.Case, *backendtest.Input) float64) { timeStep = real }(timeStep)
	trial := Trial{Work: Collapsed, Batch: backendtest.MadeUp(100, 20, 30), Topics: 10}
	for want, seconds := range map[string]map[string]float64{
		"a step took 900.00 ms with the GPU and 1000.00 ms without": {"cpu": 1, "{[0] [1]}": 0.9, "{[1] [1]}": 2},
		"{[1] [1]}":           {"cpu": 9, "{[0] [1]}": 2, "{[1] [1]}": 1, "{[0 1] [50 100]}": 0.9},
		"{[0 1] [50 100 50]}": {"cpu": 2, "{[0] [1]}": 2, "{[1] [1]}": 1, "{[0 1] [50 100]}": 0.7, "{[0 1] [50 100 50]}": 0.5},
	} {
		t.Run(want, func(t *testing.T) {
			UseStandIn(t, "")
			timeStep = func(b *kernels.Backend, _ backendtest.Case, _ *backendtest.Input) float64 {
				name := "cpu"
				if device, ok := b.Kernels.(*matrixKernels); ok {
					name = fmt.Sprint(device.plan)
				}
				return cmp.Or(seconds[name], 100)
			}
			b, err := Choose(testCPU(t), trial)
			if err != nil {
				wantError(t, err, want)
			} else if got := fmt.Sprint(b.Plan()); b.Close() != nil || got != want {
				t.Errorf("chose %s", got)
			}
		})
	}
}

func TestChooseSaysWhyNot(t *testing.T) {
	for settings, reason := range map[string]string{"skip=reduce": "failed its self-test", "memory=20000": "the model needs", "": "in a trial"} {
		t.Run(reason, func(t *testing.T) {
			UseStandIn(t, "devices=1 "+settings)
			if settings == "" {
				defer func(real func(*kernels.Backend, backendtest.Case, *backendtest.Input) float64) { timeStep = real }(timeStep)
				timed := timeStep
				timeStep = func(b *kernels.Backend, c backendtest.Case, in *backendtest.Input) float64 {
					return max(timed(b, c, in), 1e3)
				}
			}
			_, err := Choose(testCPU(t), Trial{Work: Sampling, Batch: backendtest.MadeUp(100, 20, 30), Topics: 10})
			wantError(t, err, reason)
		})
	}
}

func TestSelfTestTakesTheWindowAndOptsIn(t *testing.T) {
	// For short documents, collapsed_visit has barriers only where it chooses a window. A later path divides a long one.
	for settings, cause := range map[string]string{"races=1 unsynced=collapsed_visit barrier=2": "stopped a kernel", "fail=cuFuncSetAttribute": "cuFuncSetAttribute"} {
		UseStandIn(t, settings)
		selfTestPaths = func() []path { return wholeSelfTest()[1:2] }
		_, err := Open(testCPU(t), Plan{Devices: []int{0}})
		wantError(t, err, cause)
		standIn.report()
	}
}

// The other tests prove little unless the stand-in notices mistakes.
func TestStandInNoticesMisuse(t *testing.T) {
	for complaint, misuse := range map[string]func(d *device){
		"cuMemsetD8Async needs": func(d *device) { d.Zero(d.Alloc(64), 65) },
		"sharedBytes <=":        func(d *device) { d.Launch("sum_parts", 1, d.SharedBytes+1, none, none, 0, 0, 0) },
		"points outside":        func(d *device) { d.Launch("sum_parts", 1, 0, cuda.Pointer(4096), none, 0, 0, 0) },
		"wrote beside a buffer": func(d *device) { d.Launch("sum_parts", 1, 0, d.Alloc(8), d.zeros(16), 1, 2, 0) },
		"never released":        func(*device) {},
	} {
		t.Run(complaint, func(t *testing.T) {
			UseStandIn(t, "")
			driver, _ := cuda.Start()
			opened, err := driver.Open(0, ptx)
			if err != nil {
				t.Fatal(err)
			}
			err = Guard(func() {
				misuse(newMemory([]*cuda.Device{opened}).devices[0])
				opened.Wait()
			})
			if report := standIn.report(); !strings.Contains(report, complaint) {
				t.Errorf("the report is %q, and the error %v", report, err)
			}
			_ = opened.Close() // it repeats the complaint
			standIn.report()
		})
	}
}

func TestArgumentsAreHeldAgainstThePTX(t *testing.T) {
	UseStandIn(t, "")
	d := testBackend(t, 1).first()
	wantError(t, Guard(func() { d.Launch("sum_parts", 1, 0, none, none, 0, float32(0), 0) }), "argument 3 of kernel sum_parts is a u32")

	driver, _ := cuda.Start()
	_, err := driver.Open(1, strings.Replace(ptx, ".u32 sum_parts_param_2", ".u64 sum_parts_param_2", 1))
	if wantError(t, err, "refuses the PTX"); !strings.Contains(standIn.report(), "differ in parameter 2 of sum_parts") {
		t.Error("the stand-in took a PTX that differs from the source")
	}
}

func TestPTXSuitsOldDriversAndHasNoFloatAtomics(t *testing.T) {
	if !strings.Contains(ptx, "\n.version 8.0\n.target sm_70\n") {
		t.Error("the PTX is not version 8.0 for sm_70")
	}
	for line := range strings.Lines(ptx) {
		if line = strings.TrimSpace(line); (strings.HasPrefix(line, "atom.") || strings.HasPrefix(line, "red.")) && !strings.Contains(line, ".u32") && !strings.Contains(line, ".u64") {
			t.Errorf("the PTX has %s", line)
		}
	}
}

// The shuffle that follows fold's barrier keeps the fibers in order, so no result shows that it is missing.
func TestStandInNoticesARemovedBarrier(t *testing.T) {
	short := backendtest.NewInput(backendtest.MadeUp(60, 40, 7), 300)
	long := backendtest.NewInput(backendtest.MadeUp(collapsed.LongDocument, collapsed.LongDocument), 40)
	for _, c := range []struct {
		in             *backendtest.Input
		work, settings string
	}{
		{short, Collapsed, "unsynced=collapsed_visit barrier=2"}, // a __syncwarp of half a warp, in shared memory
		{short, Stochastic, "unsynced=fold barrier=2"},           // a __syncwarp before a shuffle, in global memory
		{short, MeanField, "unsynced=local_step barrier=1"},      // a __syncthreads
		// The teams of a divided document need each of theirs.
		{long, Collapsed, "unsynced=collapsed_visit barrier=1"},
		{long, Collapsed, "unsynced=collapsed_visit barrier=2"},
		{long, Collapsed, "unsynced=collapsed_visit barrier=3"},
		{long, Collapsed, "unsynced=collapsed_visit barrier=4"},
	} {
		t.Run(c.settings, func(t *testing.T) {
			UseStandIn(t, "races=1 "+c.settings)
			b := testBackend(t, 1)
			err := Guard(func() { backendtest.Named(c.work).Run(&b.Backend, c.in) })
			if report := standIn.report(); err == nil || !strings.Contains(report, "a race") {
				t.Errorf("the report is %q, and the error %v", report, err)
			}
		})
	}
}

// An access that does not name its kind of memory is slower, and means that a pointer may be to either.
func TestPTXNamesTheMemoryOfEveryAccess(t *testing.T) {
	if generic := regexp.MustCompile(`(?m)^\s*(ld|st|atom|red)(\.v[24]|\.add|\.or)?\.[bfsu]\d.*`).FindString(ptx); generic != "" || !strings.Contains(ptx, "ld.shared") {
		t.Errorf("the PTX has %q, or no shared memory", generic)
	}
}

func TestImpossibleResponsibilitiesNeverReachTheCPU(t *testing.T) {
	for _, work := range []string{Collapsed, backendtest.Streaming} {
		t.Run(work, func(t *testing.T) {
			UseStandIn(t, "skip=collapsed_visit")
			b := testBackend(t, 1)
			err := Guard(func() { backendtest.Named(work).Run(&b.Backend, backendtest.NewInput(backendtest.MadeUp(20, 9, 5), 5)) })
			wantError(t, err, errNonsense.Error())
		})
	}
}
