package check

import (
	"bytes"
	"cmp"
	"os"
	"os/exec"
	"testing"
)

// missing skips a test that lacks a tool, or fails it where $STICKBREAK_REQUIRE_TOOLS is set.
func missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("STICKBREAK_REQUIRE_TOOLS") != "" {
		t.Fatalf("%s is missing, and STICKBREAK_REQUIRE_TOOLS is set", what)
	}
	t.Skipf("%s is missing: '. .ci/tools.sh' installs it", what)
}

// Tool returns the path of the first of the named programs that is installed. Without one
// it skips the test, or fails it where $STICKBREAK_REQUIRE_TOOLS is set.
func Tool(t testing.TB, names ...string) string {
	t.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	missing(t, names[0])
	return ""
}

// Python is Tool for an interpreter that has the given modules: $STICKBREAK_PYTHON, or python3.
func Python(t testing.TB, modules ...string) string {
	t.Helper()
	python := Tool(t, cmp.Or(os.Getenv("STICKBREAK_PYTHON"), "python3"))
	const probe = "import sys, importlib.util as u; print(*(m for m in sys.argv[1:] if not u.find_spec(m)), end='')"
	if absent := Run(t, python, append([]string{"-c", probe}, modules...)...); absent != "" {
		missing(t, "Python's "+absent)
	}
	return python
}

// Run returns the standard output of a program, and stops the test if the program fails.
func Run(t testing.TB, program string, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", program, err, out, &stderr)
	}
	return string(out)
}
