//go:build linux

package gpu

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"testing"

	"github.com/ebitengine/purego"

	"github.com/stickbreak/stickbreak/gpu/internal/cuda"
	"github.com/stickbreak/stickbreak/internal/backendtest"
	"github.com/stickbreak/stickbreak/internal/check"
	"github.com/stickbreak/stickbreak/internal/workers"
	"github.com/stickbreak/stickbreak/kernels"
)

var (
	hardware = flag.Bool("hardware", false, "use the machine's own driver and GPUs, in place of the stand-in")
	thorough = flag.Bool("thorough", false, "test every number of topics from 1 to 130, and more fits")
	built    = flag.String("standin", "", "use the stand-in that has been built in this `folder`")
)

// standIn has the controls of the stand-in driver.
var standIn struct {
	configure func(settings string)
	report    func() string
}

// loadStandIn loads it by path. The backend then finds it by its name, libcuda.so.1.
var loadStandIn = sync.OnceValue(func() error {
	folder := *built
	if folder == "" {
		var err error
		if folder, err = os.MkdirTemp("", "standin"); err != nil {
			return err
		}
		defer os.RemoveAll(folder)
		if out, err := exec.Command("sh", "testdata/standin/build.sh", folder).CombinedOutput(); err != nil {
			return fmt.Errorf("%w: %s", err, out)
		}
	}
	library, err := purego.Dlopen(filepath.Join(folder, "libcuda.so.1"), purego.RTLD_NOW)
	if err == nil {
		purego.RegisterLibFunc(&standIn.configure, library, "standin_configure")
		purego.RegisterLibFunc(&standIn.report, library, "standin_report")
	}
	return err
})

// wholeSelfTest is what UseStandIn shortens.
var wholeSelfTest = selfTestPaths

// UseWholeSelfTest follows UseStandIn.
func UseWholeSelfTest() { selfTestPaths = wholeSelfTest }

// UseStandIn gives the stand-in those settings. The test fails if it misuses the driver or leaks.
func UseStandIn(tb testing.TB, settings string) {
	tb.Helper()
	if *hardware {
		tb.Skip("it needs the stand-in driver")
	}
	check.Tool(tb, "g++")
	if err := loadStandIn(); err != nil {
		tb.Fatal(err)
	}
	tb.Setenv("CUDA_VISIBLE_DEVICES", "")
	os.Unsetenv("CUDA_VISIBLE_DEVICES")
	standIn.configure(settings)
	// On the stand-in the whole self-test takes longer than most tests do.
	selfTestPaths = func() []path { return []path{{in: backendtest.NewInput(backendtest.MadeUp(20, 9, 0, 5), 5)}} }
	tb.Cleanup(func() {
		if report := standIn.report(); report != "" {
			tb.Errorf("the stand-in driver reports:\n%s", report)
		}
	})
}

// UseDevices is for a test that also runs on hardware, where it is skipped for want of devices.
func UseDevices(tb testing.TB, devices int) {
	tb.Helper()
	if !*hardware {
		UseStandIn(tb, fmt.Sprint("devices=", devices))
		return
	}
	driver, err := cuda.Start()
	if err != nil {
		tb.Fatal(err)
	}
	if len(driver.Devices) < devices {
		tb.Skipf("it needs %d GPUs", devices)
	}
}

// useTrackedDevice is UseDevices for one device. The stand-in then also looks for races.
func useTrackedDevice(t *testing.T) {
	t.Helper()
	if UseDevices(t, 1); !*hardware {
		Configure("devices=1 races=1")
	}
}

// Launches returns how often a kernel has been launched, on the stand-in or on hardware.
func Launches(kernel string) int64 {
	launched.Lock()
	defer launched.Unlock()
	return launched.counts[kernel]
}

var launched = struct {
	sync.Mutex
	counts map[string]int64
}{counts: map[string]int64{}}

func TestMain(m *testing.M) {
	cuda.Launched = func(kernel string) {
		launched.Lock()
		defer launched.Unlock()
		launched.counts[kernel]++
	}
	os.Exit(m.Run())
}

// Configure changes the stand-in's settings in the middle of a test.
func Configure(settings string) { standIn.configure(settings) }

// Thorough is whether to run the longer tests.
func Thorough() bool { return *thorough }

func testCPU(tb testing.TB) *kernels.Backend {
	tb.Helper()
	pool := workers.New(runtime.GOMAXPROCS(0))
	tb.Cleanup(pool.Close)
	cpu, err := kernels.NewCPU(pool, "auto")
	if err != nil {
		tb.Fatal(err)
	}
	return cpu
}

// testBackend opens so many devices without a self-test, so that a test can say more of what is wrong.
func testBackend(tb testing.TB, count int, split ...int) *Backend {
	tb.Helper()
	return backendFrom(tb, 0, count, split...)
}

// backendFrom is testBackend on the devices from first on.
func backendFrom(tb testing.TB, first, count int, split ...int) *Backend {
	tb.Helper()
	driver, err := cuda.Start()
	if err != nil {
		tb.Fatal(err)
	}
	devices := make([]*cuda.Device, count)
	for i := range devices {
		if devices[i], err = driver.Open(first+i, ptx); err != nil {
			tb.Fatal(err)
		}
	}
	b := newBackend(testCPU(tb), devices, split)
	tb.Cleanup(func() {
		if err := b.Close(); err != nil {
			tb.Error(err)
		}
	})
	return b
}

// verify holds each case, or the named ones, to the CPU.
func verify(t *testing.T, b *Backend, in *backendtest.Input, names ...string) {
	t.Helper()
	for _, c := range casesNamed(names...) {
		for _, found := range c.Check(&b.Backend, b.CPU, in) {
			if !found.Passed {
				t.Errorf("K = %d: %s is off by %.3g times its tolerance", in.Topics, found.Name, found.Difference)
			}
		}
	}
}
