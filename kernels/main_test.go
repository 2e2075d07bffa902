package kernels

import (
	"flag"
	"log"
	"maps"
	"os"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/stickbreak/stickbreak/asm"
	"github.com/stickbreak/stickbreak/internal/simd"
)

// TestMain adds the flag -set, with which an emulator vouches for one instruction set.
func TestMain(m *testing.M) {
	log.SetFlags(0)
	only := flag.String("set", "", "skip the other vector sets; fail if this one is missing or, without -run, if no test calls one of its routines")
	flag.Parse()
	if *only == "" {
		os.Exit(m.Run())
	}
	if !slices.Contains(InstructionSets(), *only) {
		log.Fatalf("this build or this processor lacks %s", *only)
	}
	calls := callLog{reached: map[string]bool{}}
	install = func(t *simd.Table, set string) bool {
		if set != *only {
			return false
		}
		asm.Install(t, set)
		calls.watch(t)
		return true
	}
	status := m.Run()
	if !calls.report(*only) && flag.Lookup("test.run").Value.String() == "" {
		status = 1
	}
	os.Exit(status)
}

// routinesOf returns the entries of a table by name.
func routinesOf(t *simd.Table) map[string]reflect.Value {
	table, routines := reflect.ValueOf(t).Elem(), map[string]reflect.Value{}
	for _, field := range reflect.VisibleFields(table.Type()) {
		if field.Type.Kind() == reflect.Func {
			routines[field.Name] = table.FieldByIndex(field.Index)
		}
	}
	return routines
}

// callLog notes which entries of a simd.Table have been called.
type callLog struct {
	sync.Mutex
	reached map[string]bool
}

// watch wraps each entry until its first call, so that later calls allocate nothing.
func (c *callLog) watch(t *simd.Table) {
	c.Lock()
	defer c.Unlock()
	for name, entry := range routinesOf(t) {
		if c.reached[name] {
			continue
		}
		routine := reflect.ValueOf(entry.Interface())
		entry.Set(reflect.MakeFunc(entry.Type(), func(args []reflect.Value) []reflect.Value {
			c.Lock()
			c.reached[name] = true
			entry.Set(routine)
			c.Unlock()
			return routine.Call(args)
		}))
	}
}

// report prints what was called, and returns whether that is everything.
func (c *callLog) report(set string) bool {
	var vector simd.Table
	asm.Install(&vector, set)
	routines := routinesOf(&vector)
	var plain, missed []string
	for _, name := range slices.Sorted(maps.Keys(routines)) {
		if routines[name].IsNil() {
			plain = append(plain, name)
		}
		if !c.reached[name] {
			missed = append(missed, name)
		}
	}
	log.Printf("%s: the tests called %d of %d routines; not called: %v; in plain Go: %v",
		set, len(routines)-len(missed), len(routines), missed, plain)
	return len(missed) == 0
}

func TestEveryRoutineHasAReference(t *testing.T) {
	_, table, err := routinesFor("none")
	if err != nil {
		t.Fatal(err)
	}
	for name, entry := range routinesOf(table) {
		if entry.IsNil() {
			t.Errorf("%s has no version in plain Go", name)
		}
	}
}
