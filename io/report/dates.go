package report

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// dateLayouts are the ways in which a value may start. A time of day may follow.
var dateLayouts = []string{
	"2006-1-2", "2006/1/2", "2006-01", "2-Jan-2006", "2.1.2006", "2 Jan 2006", "2 January 2006",
	"Jan 2, 2006", "January 2, 2006", "Mon, 2 Jan 2006", "January 2006",
}

// readDates returns the values that start with a date in that layout, if most do.
func readDates(uses map[string]int, layout string) map[string]time.Time {
	parts := len(strings.Fields(layout))
	return readAll(uses, func(text string) (time.Time, bool) {
		if len(text) > 10 && text[4] == '-' && text[10] == 'T' {
			text = text[:10]
		}
		fields := strings.Fields(text)
		date, err := time.Parse(layout, strings.Join(fields[:min(parts, len(fields))], " "))
		return date, err == nil
	})
}

// dateBins groups dates by the shortest period that gives few enough bins.
func dateBins(uses map[string]int) map[string][]bin {
	// Where 3/4/2020 could be either, the values are not taken as dates.
	dates, dayFirst := readDates(uses, "1/2/2006"), readDates(uses, "2/1/2006")
	if len(dayFirst) > len(dates) {
		dates = dayFirst
	} else if len(dayFirst) == len(dates) {
		dates = nil
	}
	for i := 0; len(dates) == 0 && i < len(dateLayouts); i++ {
		dates = readDates(uses, dateLayouts[i])
	}
	if len(dates) == 0 {
		return nil
	}
	sorted := slices.SortedFunc(maps.Values(dates), time.Time.Compare)
	days := (sorted[len(sorted)-1].Unix() - sorted[0].Unix()) / (24 * 3600)
	bins := map[string][]bin{}
	for text, date := range dates {
		bins[text] = []bin{period(date, days)}
	}
	return bins
}

// period returns the bin of a date, in a column that spans so many days.
func period(date time.Time, span int64) bin {
	year, month, day := date.Date()
	at := func(year int, month time.Month, day int) float64 {
		return float64(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix())
	}
	switch {
	case span <= 60:
		return bin{date.Format(time.DateOnly), at(year, month, day)}
	case span <= 180:
		monday := date.AddDate(0, 0, -(int(date.Weekday())+6)%7)
		return bin{"week of " + monday.Format(time.DateOnly), at(monday.Date())}
	case span <= 5*366:
		return bin{date.Format("2006-01"), at(year, month, 1)}
	case span <= 60*366:
		return bin{fmt.Sprint(year), at(year, 1, 1)}
	}
	years := 10
	if span > 600*366 {
		years = 100
	}
	year -= year % years
	return bin{fmt.Sprintf("%d to %d", year, year+years-1), at(year, 1, 1)}
}
