// Package handles finds the tables and blocks among a kernel's arguments. Theirs is the only memory
// of which a device may hold a newer copy than the host does.
package handles

import (
	"reflect"
	"slices"
	"sync"
	"unsafe"

	"github.com/stickbreak/stickbreak/kernels"
)

// Methods returns those of kernels.Backend that may be given a handle.
func Methods() (methods []reflect.Method) {
	for method := range reflect.TypeFor[kernels.Backend]().Methods() {
		if method.IsExported() && slices.ContainsFunc(slices.Collect(method.Type.Ins()), mayHold) {
			methods = append(methods, method)
		}
	}
	return methods
}

var verdicts sync.Map

// mayHold reports whether a value of type t is a handle, or can lead to one.
func mayHold(t reflect.Type) bool {
	verdict, known := verdicts.Load(t)
	if !known {
		verdict = search(t, map[reflect.Type]bool{})
		verdicts.Store(t, verdict)
	}
	return verdict.(bool)
}

func search(t reflect.Type, seen map[reflect.Type]bool) bool {
	if seen[t] {
		return false
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Interface:
		return t == reflect.TypeFor[kernels.Table]() || t == reflect.TypeFor[kernels.Block]()
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		return search(t.Elem(), seen)
	case reflect.Struct:
		return slices.ContainsFunc(slices.Collect(t.Fields()), func(f reflect.StructField) bool { return search(f.Type, seen) })
	}
	return false
}

// Each calls visit with the address of every handle that the variable at pointer leads to.
func Each(pointer any, visit func(unsafe.Pointer)) { walk(reflect.ValueOf(pointer), visit) }

func walk(v reflect.Value, visit func(unsafe.Pointer)) {
	if !mayHold(v.Type()) || v.IsZero() {
		return
	}
	switch v.Kind() {
	case reflect.Interface:
		visit(v.Elem().UnsafePointer())
	case reflect.Pointer:
		walk(v.Elem(), visit)
	case reflect.Struct:
		for i := range v.NumField() {
			walk(v.Field(i), visit)
		}
	default:
		for _, element := range v.Seq2() {
			walk(element, visit)
		}
	}
}
