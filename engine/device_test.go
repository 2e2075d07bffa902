package engine

import (
	"errors"
	"strings"
	"testing"
)

func TestDeviceOptionsAreChecked(t *testing.T) {
	for _, c := range []struct{ algorithm, device, split, complaint string }{
		{"auto", "cuda:1,0", "3,2,1", ""}, {"ssvi", "cuda:0,1", "1,2", ""}, {"mc2", "auto", "", ""},
		{"auto", "gpu", "", "--device takes"}, {"auto", "0", "", "--device takes"}, {"auto", "cuda:", "", "--device takes"},
		{"auto", "cuda:0,0", "", "different GPUs"}, {"auto", "cuda:-1", "", "--device takes"},
		{"auto", "auto", "1,1", "needs --device cuda"}, {"auto", "cuda", "1,1,1", "for each GPU"}, {"auto", "cuda", "1,0", "from 1 to 1000"},
		{"splitmerge", "cuda", "1,1", "give the CPU a part only"}, {"mc2", "cuda", "", "on the CPU alone"},
	} {
		err := Options{Algorithm: c.algorithm, DeviceOptions: DeviceOptions{c.device, c.split}}.Validate()
		if (err == nil) != (c.complaint == "") || err != nil && (!errors.As(err, new(*OptionError)) || !strings.Contains(err.Error(), c.complaint)) {
			t.Errorf("%v: got %v", c, err)
		}
	}
}
