package report

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/stickbreak/stickbreak/io/internal/column"
)

// dateBins groups dates by the shortest period that gives few enough bins.
func dateBins(uses map[string]int) map[string][]bin {
	read, err := column.DateReader(slices.Collect(maps.Keys(uses)))
	if err != nil {
		return nil
	}
	dates := readAll(uses, func(text string) (time.Time, bool) {
		days, ok := read(text)
		return time.Unix(int64(math.Floor(days))*24*3600, 0).UTC(), ok
	})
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
