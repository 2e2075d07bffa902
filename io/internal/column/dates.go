package column

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"time"
)

// dayLayouts are the forms of a day that can be read in one way only.
var dayLayouts = []string{
	"2006-1-2", "2006/1/2", "20060102", "2006-01", "2006", "2-Jan-2006", "2.1.2006", "2 Jan 2006", "2 January 2006",
	"Jan 2, 2006", "January 2, 2006", "Mon, 2 Jan 2006", "Jan 2006", "January 2006",
}

// clock matches the time of day that may follow a day, and whatever follows that.
var clock = regexp.MustCompile(`[T ]\s*(\d+:\d\d(?::\d\d)?(?: ?[AP]M)?).*$`)

// readDay returns days since 1970-01-01. It adds a time of day that it can read, and ignores the zone.
func readDay(text string, layouts []string) (float64, bool) {
	var part time.Duration
	if at := clock.FindStringSubmatchIndex(text); at != nil {
		for _, layout := range []string{"15:04:05", "15:04", "3:04:05PM", "3:04PM"} {
			if t, err := time.Parse(layout, strings.ReplaceAll(text[at[2]:at[3]], " ", "")); err == nil {
				part = t.Sub(t.Truncate(24 * time.Hour))
				break
			}
		}
		text = strings.TrimSpace(text[:at[0]])
	}
	for _, layout := range layouts {
		if day, err := time.Parse(layout, text); err == nil {
			return float64(day.Add(part).Unix()) / (24 * 3600), true
		}
	}
	return 0, false
}

// DateReader returns the reader for a column. Whether 3/4/2020 is in March or April is settled
// by the column's other dates. Where they do not settle it, there is an error too.
func DateReader(values []string) (read func(string) (float64, bool), err error) {
	monthFirst, dayFirst := []string{"1/2/2006", "1/2/06"}, []string{"2/1/2006", "2/1/06"}
	var forMonth, forDay, unsure int
	for _, value := range values {
		if !strings.Contains(value, "/") {
			continue
		}
		a, isMonth := readDay(strings.TrimSpace(value), monthFirst)
		b, isDay := readDay(strings.TrimSpace(value), dayFirst)
		switch {
		case isMonth && !isDay:
			forMonth++
		case isDay && !isMonth:
			forDay++
		case a != b:
			unsure++
		}
	}
	layouts := slices.Concat(dayLayouts, monthFirst)
	if forDay > forMonth {
		layouts = slices.Concat(dayLayouts, dayFirst)
	}
	if unsure > 0 && forMonth+forDay == 0 {
		err = errors.New("its dates could have the day or the month first: write them as in 2020-12-31")
	}
	return func(text string) (float64, bool) { return readDay(text, layouts) }, err
}
