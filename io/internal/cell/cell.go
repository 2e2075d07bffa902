// Package cell makes users' text fit for a field of a CSV file.
package cell

import (
	"strings"
	"unicode"

	"github.com/stickbreak/stickbreak/internal/safetext"
)

// Text returns s so that no spreadsheet runs it, and no terminal that shows the file obeys
// it. Tabs and line feeds stay, for the CSV's quotes to hold.
func Text(s string) string {
	obeyed := func(r rune) bool { return unicode.IsControl(r) && r != '\t' && r != '\n' }
	if strings.ContainsFunc(s, obeyed) {
		s = safetext.Terminal(s)
	}
	return safetext.Cell(s)
}
