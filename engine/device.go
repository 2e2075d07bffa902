package engine

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/stickbreak/stickbreak/engine/internal/cvhdp0"
	"github.com/stickbreak/stickbreak/engine/internal/problem"
	"github.com/stickbreak/stickbreak/kernels"
)

// DeviceOptions say where the hot kernels run. A model records what they came to.
type DeviceOptions struct {
	// Device is "auto", "cpu", "cuda" for the first visible GPU, or a list such as "cuda:0,1".
	Device string `json:"device,omitempty"`
	// DeviceSplit gives each of those GPUs a whole weight in the division of a batch, as in
	// "2,1". One more weight is the CPU's. By default the GPUs get equal parts.
	DeviceSplit string `json:"device-split,omitempty"`
}

func (d DeviceOptions) auto() bool { return cmp.Or(d.Device, "auto") == "auto" }

// parse returns no devices for "auto" and "cpu".
func (d DeviceOptions) parse() (devices, split []int, err error) {
	list, isList := strings.CutPrefix(d.Device, "cuda:")
	switch {
	case d.auto(), d.Device == "cpu":
	case d.Device == "cuda":
		devices = []int{0}
	default:
		devices = parseNumbers(list, 0, 1023)
		if !isList || devices == nil || len(slices.Compact(slices.Sorted(slices.Values(devices)))) < len(devices) {
			return nil, nil, optionErrorf("--device takes auto, cpu, cuda, or different GPUs as in cuda:0,1, not %q", d.Device)
		}
	}
	if d.DeviceSplit == "" {
		return devices, nil, nil
	}
	if devices == nil {
		return nil, nil, optionErrorf("--device-split needs --device cuda")
	}
	if split = parseNumbers(d.DeviceSplit, 1, 1000); len(split) != len(devices) && len(split) != len(devices)+1 {
		return nil, nil, optionErrorf("--device-split takes a weight from 1 to 1000 for each GPU of --device %s, and may take one more for the CPU, not %q", d.Device, d.DeviceSplit)
	}
	return devices, split, nil
}

// parseNumbers returns nil unless list is numbers in that range, between commas.
func parseNumbers(list string, least, most int) (numbers []int) {
	for item := range strings.SplitSeq(list, ",") {
		n, err := strconv.Atoi(item)
		if err != nil || n < least || n > most {
			return nil
		}
		numbers = append(numbers, n)
	}
	return numbers
}

// deviceWork names the main work of each algorithm whose kernels a device has.
type deviceWork int

const (
	noDeviceWork deviceWork = iota
	meanFieldWork
	collapsedWork
	zeroOrderWork
	samplingWork
	sparseWork
)

// deviceWork is the algorithm's, unless an option takes another local step.
func (o Options) deviceWork() deviceWork {
	switch {
	case o.Exact:
		return noDeviceWork
	case o.algorithmName() == "cvhdp0": // one kernel takes both of its steps
	case o.Local == "meanfield":
		return meanFieldWork
	case o.Local != "":
		return zeroOrderWork
	}
	return o.algorithm().device
}

func (o Options) checkDevice() error {
	devices, split, err := o.parse()
	switch work := o.deviceWork(); {
	case err != nil || devices == nil:
		return err
	case o.Exact:
		return optionErrorf("--exact runs on the CPU alone, not on --device %s", o.Device)
	case work == noDeviceWork:
		return optionErrorf("%s runs on the CPU alone, not on --device %s", o.method(), o.Device)
	case len(split) > len(devices) && work != meanFieldWork && work != collapsedWork:
		return optionErrorf("--device-split can give the CPU a part only of cvhdp0 and of mean-field local steps")
	}
	return nil
}

// openBackend returns the backend of a fit and a function that frees it, and records it in the options.
// Where the fit is resumed, they have its earlier device, and asked is what the caller wants now.
func (f *fitting) openBackend(cpu *kernels.Backend, asked DeviceOptions) (*kernels.Backend, func(), error) {
	o, t := &f.Options, f.team
	earlier := o.DeviceOptions
	if !asked.auto() {
		o.DeviceOptions = asked
	}
	var backend *kernels.Backend
	var release func()
	var err error
	switch {
	case o.Device == "cpu":
	case !o.auto() && t.Group != nil:
		backend, release, err = o.openOwnDevice(cpu, asked, t)
	case !o.auto():
		backend, release, err = o.openDevices(cpu, o.logf)
	case o.deviceWork() != noDeviceWork:
		backend, release, err = f.chooseDevices(cpu)
	}
	switch {
	case err != nil && !asked.auto():
		return nil, nil, err
	case err != nil:
		o.logf("Staying on the CPU: %v.", err)
	}
	if backend == nil {
		backend, release, o.DeviceOptions = cpu, func() {}, DeviceOptions{Device: "cpu"}
	}
	if earlier != asked && earlier != o.DeviceOptions {
		o.logf("The fit began with --device %s. Elsewhere, or with another split, it goes on to a like model, not to the same bits.", earlier.Device)
	}
	return backend, release, nil
}

// deviceBatchSize is the BatchSize that the fit would have on a device. A sampler may predict worse with larger blocks.
func (f *fitting) deviceBatchSize() int {
	_, given := f.asked["--batch-size"]
	resumed := f.file != nil && f.file.resumed != nil
	if given || resumed || f.Algorithm != "cvhdp0" || f.Local == "gibbs" || cvhdp0.Small(problem.ShapeOf(f.corpus)) {
		return f.BatchSize
	}
	return cvhdp0.DeviceBatchSize(f.corpus)
}

// sizeForDevice takes that size, if main memory allows it.
func (f *fitting) sizeForDevice() {
	larger := f.Options
	if larger.BatchSize = f.deviceBatchSize(); larger.BatchSize == f.BatchSize {
		return
	}
	if _, given := f.asked["--max-topics"]; !given {
		larger.MaxTopics = 0
	}
	if larger.resolve(f.corpus, f.algorithm(), 0) == nil {
		f.Options = larger
	}
}

// openOwnDevice opens one GPU for each rank. All record the same, whichever they got.
func (o *Options) openOwnDevice(cpu *kernels.Backend, asked DeviceOptions, t team) (*kernels.Backend, func(), error) {
	if !asked.auto() && asked != (DeviceOptions{Device: "cuda"}) {
		return nil, nil, optionErrorf("on several ranks, --device takes cuda alone, with no list and no split: each rank takes one of its node's visible GPUs")
	}
	o.DeviceOptions = DeviceOptions{Device: "cuda"}
	own := deviceOfRank(t.Local)
	return own.openDevices(cpu, o.logf)
}
