package main

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stickbreak/stickbreak/internal/selftest"
	"github.com/stickbreak/stickbreak/kernels"
)

func TestDoctorTestsEverySetOnOffer(t *testing.T) {
	var d diagnosis
	if err := json.Unmarshal([]byte(succeed(t, "doctor", "--json").stdout), &d); err != nil {
		t.Fatal(err)
	}
	var passed []string
	for _, set := range d.Sets {
		if set.Status == "passed" && len(set.Checks) > 0 {
			passed = append(passed, set.Name)
		}
	}
	if !slices.Equal(passed, kernels.InstructionSets()) || !strings.Contains(fmt.Sprint(d.facts()), "simd none passed") {
		t.Errorf("%v passed, of %v: %v", passed, kernels.InstructionSets(), d.facts())
	}
}

func TestDoctorNamesAFailedCheck(t *testing.T) {
	v := setVerdict{Name: "avx2"}
	err := v.judge([]selftest.Check{{Name: "entropy", Difference: 0.5}, {Name: "digamma", Passed: true}})
	if v.Status != "failed" || err == nil || !strings.Contains(err.Error(), "avx2: entropy is off by 0.5") {
		t.Errorf("status %q, error %v", v.Status, err)
	}
}
