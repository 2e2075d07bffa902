// Package column reads the values that travel with documents: names, labels, numbers and dates.
package column

import (
	"errors"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
	"golang.org/x/text/width"
)

// Find returns the place of a name among n, or -1. One that differs in case serves where none is equal.
func Find(n int, nameOf func(int) string, name string) int {
	found := -1
	for i := n - 1; i >= 0; i-- {
		if nameOf(i) == name {
			return i
		} else if strings.EqualFold(nameOf(i), name) {
			found = i
		}
	}
	return found
}

// Label returns the one spelling of values that differ only in how their letters are encoded.
func Label(value string) string {
	return norm.NFC.String(width.Fold.String(strings.TrimSpace(value)))
}

// IsMissing serves numbers and dates. As a label, NA may be Namibia.
func IsMissing(value string) bool {
	return slices.Contains([]string{"", "na", "n/a", "#n/a", "nan", "nat", "null", "none"}, strings.ToLower(value))
}

// A notation is a way to write numbers with a decimal mark and groups of thousands.
type notation struct {
	form  *regexp.Regexp
	plain *strings.Replacer
}

var (
	decimalPoint = notation{
		regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([, \x{a0}\x{202f}']\d{3})+(\.\d+)?$`),
		strings.NewReplacer(",", "", " ", "", "\u00a0", "", "\u202f", "", "'", ""),
	}
	decimalComma = notation{
		regexp.MustCompile(`^[-+]?([1-9]\d{0,2}([. \x{a0}\x{202f}']\d{3})+|\d+)(,\d+)?$`),
		strings.NewReplacer(",", ".", ".", "", " ", "", "\u00a0", "", "\u202f", "", "'", ""),
	}
)

func parse(text string) (float64, bool) {
	x, err := strconv.ParseFloat(text, 64)
	return x, err == nil && !math.IsNaN(x) && !math.IsInf(x, 0)
}

func (n notation) read(text string) (float64, bool) {
	if !n.form.MatchString(text) {
		return 0, false
	}
	return parse(n.plain.Replace(text))
}

func readPointed(text string) (float64, bool) {
	if x, ok := parse(text); ok {
		return x, true
	}
	return decimalPoint.read(text)
}

// NumberReader returns the reader for a column. Whether 1,234 is about a thousand or about one
// is settled by the column's other numbers. Where they do not settle it, there is an error too.
func NumberReader(values []string) (read func(string) (float64, bool), err error) {
	if !slices.ContainsFunc(values, func(value string) bool { return strings.Contains(value, ",") || strings.Count(value, ".") > 1 }) {
		return readPointed, nil
	}
	var forPoint, forComma, unsure int
	for _, value := range values {
		value = strings.TrimSpace(value)
		a, isPoint := readPointed(value)
		b, isComma := decimalComma.read(value)
		switch {
		case isPoint && !isComma:
			forPoint++
		case isComma && !isPoint:
			forComma++
		case a != b:
			unsure++
		}
	}
	if forComma > forPoint {
		return decimalComma.read, nil
	}
	if unsure > 0 && forPoint == 0 {
		err = errors.New("its commas could mark thousands or decimals: write its numbers as in 1234.5")
	}
	return readPointed, err
}
