package kernels

import (
	"github.com/viterin/vek/vek32"

	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/internal/special"
)

// dishes are the distinct word weights that seats serve: each topic's, and a geometric mean
// of them for each unsure seat. A cluster's weights are then a row of a matrix product, and
// no word's share of a seat is ever stored.
type dishes struct {
	seats [][]Seat
	// column is each seat's place in weights: its topic, or one past the topics' padding.
	column [][]int
	// logs has a column for each topic, and weights one for each dish. Both are relative to
	// the word's best topic.
	logs, weights table
}

// lay gives each seat its column. It returns the clusters' weight on each dish, and the
// unsure seats' weight on each topic.
func (d *dishes) lay(c *CPU, seats [][]Seat, counts *table) (byDish, byTopic *table) {
	var unsure [][]float64
	d.seats, d.column = seats, make([][]int, len(seats))
	for k := range seats {
		for _, seat := range seats[k] {
			if seat.Mix != nil {
				seat.Topic, unsure = counts.stride+len(unsure), append(unsure, seat.Mix)
			}
			d.column[k] = append(d.column[k], seat.Topic)
		}
	}
	c.Reshape(&d.logs, counts.rows, counts.topics)
	c.Reshape(&d.weights, counts.rows, counts.stride+len(unsure))
	byDish, byTopic = newTable(d.weights.topics, len(seats)), newTable(counts.topics, len(unsure))
	for k := range seats {
		for t, seat := range seats[k] {
			byDish.row(d.column[k][t])[k] += seat.weight()
		}
	}
	for i, mix := range unsure {
		for m, x := range mix {
			byTopic.row(m)[i] = float32(x)
		}
	}
	return byDish, byTopic
}

func (s Seat) weight() float32 { return float32(max(s.Weight, simd.Floor)) }

// WeighWords implements Multilevel.
func (c *CPU) WeighWords(scores, counts Table, menu Menu) (offsets, expectedLog float64) {
	dst, src, d := scores.(*table), counts.(*table), &c.multilevel.dishes
	byDish, byTopic := d.lay(c, menu.Seats, src)
	logMass := make([]float64, src.topics)
	for m, mass := range menu.Mass {
		logMass[m] = special.Digamma(mass)
	}
	shift, all, size := narrow(logMass, 1e9), countUp(byDish.rows), src.taskRows() // the padding is never a row's maximum
	sums := c.sumInOrder((src.rows+size-1)/size, 2, func(_, task int, sums []float64) {
		for w := task * size; w < min((task+1)*size, src.rows); w++ {
			if menu.Tokens[w] == 0 && (!menu.Objective || vek32.Max(src.row(w)) == 0) {
				continue
			}
			logs, weights := d.logs.row(w), d.weights.row(w)
			top := float64(c.do.RelativeLogs(logs, weights, src.row(w), shift, float32(menu.Prior)))
			if unsure := weights[src.stride:]; len(unsure) > 0 {
				c.do.MixRows(unsure, byTopic.data, all, logs[:src.topics])
				vek32.MaximumNumber_Inplace(unsure, simd.LeastLogWeight)
				c.do.Exp(unsure, unsure)
			}
			c.do.MixRows(dst.row(w), byDish.data, all, weights[:byDish.rows])
			c.do.Log(dst.row(w), dst.row(w))
			sums[0] += top * menu.Tokens[w]
			if menu.Objective {
				sums[1] += float64(vek32.Dot(src.row(w), logs)) + top*float64(vek32.Sum(src.row(w)))
			}
		}
	})
	return sums[0], sums[1]
}

// SeatWords implements Multilevel. It divides members by the clusters' weights, so that a
// seat's tokens of a word are members times the seat's weight times its dish's.
func (c *CPU) SeatWords(members, scores Table) [][]SeatSums {
	d, workers, logs := &c.multilevel.dishes, perWorker(c, &c.multilevel.workers), scores.(*table)
	out := make([][]SeatSums, len(d.seats))
	c.pool.Run(len(out), func(worker, k int) {
		m, row, seats := workers[worker], members.(*table).row(k), d.seats[k]
		sums, byDish := make([]SeatSums, len(seats)), make([]float64, d.weights.topics)
		for t, seat := range seats {
			if seat.Open {
				sums[t].Logs = make([]float64, d.logs.topics)
			}
		}
		m.eachRun(row, func() {
			simd.Grow(&m.scaled, simd.Pad(len(m.rows)))
			for i, w := range m.rows {
				m.scaled[i] = -logs.data[int(w)*logs.stride+k]
			}
			c.do.Exp(m.scaled, m.scaled)
			for i, w := range m.rows {
				m.values[i] = min(m.values[i]*m.scaled[i], 1e30)
				row[w] = m.values[i]
			}
			m.addMix(c.do, byDish, &d.weights, m.rows, m.values)
			for t, seat := range seats {
				if seat.Open {
					dish, weight := d.weights.data[d.column[k][t]:], seat.weight()
					for i, w := range m.rows {
						m.scaled[i] = m.values[i] * dish[int(w)*d.weights.stride] * weight
					}
					m.addMix(c.do, sums[t].Logs, &d.logs, m.rows, m.scaled)
				}
			}
		})
		for t, seat := range seats {
			sums[t].Tokens = float64(seat.weight()) * byDish[d.column[k][t]]
		}
		out[k] = sums
	})
	return out
}

// movedSeat is a seat whose words go to other topics than the one that weighed them.
type movedSeat struct {
	// column is its dish, and row is its row in the table of destinations.
	column, row int
}

// route returns each cluster's weight on the topics that its seats have kept. For the other
// seats it returns their list by cluster, and their weight on each topic.
func (d *dishes) route(choices [][]Choice, scale float32) (kept *table, moved [][]movedSeat, destinations []float32) {
	kept, moved = newTable(len(d.seats), d.logs.topics), make([][]movedSeat, len(d.seats))
	for k, seats := range d.seats {
		for t, seat := range seats {
			next, weight := choices[k][t], scale*seat.weight()
			if next.Mix == nil && next.Topic == d.column[k][t] {
				kept.row(k)[next.Topic] += weight
				continue
			}
			row := make([]float32, kept.stride)
			row[next.Topic] = weight
			for m, x := range next.Mix {
				row[m] = weight * float32(x)
			}
			moved[k] = append(moved[k], movedSeat{d.column[k][t], len(destinations) / kept.stride})
			destinations = append(destinations, row...)
		}
	}
	return kept, moved, destinations
}

// ServeTopics implements Multilevel.
func (c *CPU) ServeTopics(counts, members Table, choices [][]Choice, keep, scale float32) {
	dst, ratios, d, workers := counts.(*table), members.(*table), &c.multilevel.dishes, perWorker(c, &c.multilevel.workers)
	kept, moved, destinations := d.route(choices, scale)
	c.pool.Ranges(dst.rows, dst.taskRows(), func(worker, lo, hi int) {
		m := workers[worker]
		simd.Grow(&m.rows, kept.rows+len(destinations)/kept.stride)
		simd.Grow(&m.values, len(m.rows))
		simd.Grow(&m.mixed, dst.stride)
		rows, values := m.rows, m.values
		for w := lo; w < hi; w++ {
			n := 0
			for k := range kept.rows {
				x := ratios.data[k*ratios.stride+w]
				rows[n], values[n] = uint32(k), x
				n += oneIfNonZero(x)
			}
			row, weights, end := dst.row(w), d.weights.row(w), n
			vek32.MulNumber_Inplace(row, keep)
			if n == 0 {
				continue
			}
			for i, k := range rows[:n] {
				for _, seat := range moved[k] {
					rows[end], values[end] = uint32(seat.row), values[i]*weights[seat.column]
					end++
				}
			}
			c.do.MixRows(m.mixed, kept.data, rows, values[:n])
			vek32.Mul_Inplace(m.mixed, weights[:dst.stride])
			vek32.Add_Inplace(row, m.mixed)
			if end > n {
				c.do.MixRows(m.mixed, destinations, rows[n:], values[n:end])
				vek32.Add_Inplace(row, m.mixed)
			}
		}
	})
}
