package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/stickbreak/stickbreak/engine/model"
)

// command returns the POSIX shell command that repeats a fit, or "" if its options are unknown.
func command(info model.Info) string {
	var options map[string]any
	decoder := json.NewDecoder(bytes.NewReader(info.Options))
	decoder.UseNumber() // a seed has more digits than a float
	if decoder.Decode(&options) != nil || len(options) == 0 {
		return ""
	}
	parts := []string{"stickbreak", "fit"}
	paths, _ := options["corpus"].([]any)
	if paths == nil {
		paths = []any{"CORPUS"}
	}
	for _, path := range paths {
		parts = append(parts, quote(fmt.Sprint(path)))
	}
	delete(options, "corpus")
	for _, name := range slices.Sorted(maps.Keys(options)) {
		values, isList := options[name].([]any)
		if !isList {
			values = []any{options[name]}
		}
		for _, value := range values {
			switch value {
			case true:
				parts = append(parts, quote("--"+name))
			case false:
				parts = append(parts, quote("--"+name+"=false"))
			default:
				parts = append(parts, quote("--"+name), quote(fmt.Sprint(value)))
			}
		}
	}
	return strings.Join(parts, " ") + " -o again"
}

func quote(text string) string {
	special := func(r rune) bool {
		return !strings.ContainsRune("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789+,-./:=@_", r)
	}
	if text != "" && !strings.ContainsFunc(text, special) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
