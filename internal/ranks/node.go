package ranks

import (
	"os"
	"runtime"
	"slices"
	"strconv"
)

// seat is where a rank runs.
type seat struct {
	Host string
	// CPUs are the processors that it may run on.
	CPUs []int
}

// Survey finds out which ranks share this one's node, and so sets Local, Locals and Threads.
func (g *Group) Survey() {
	host, _ := os.Hostname() // ranks without one count as one node
	granted, _ := strconv.Atoi(os.Getenv("SLURM_CPUS_PER_TASK"))
	g.place(GatherValues(g, seat{host, allowedCPUs()}), runtime.GOMAXPROCS(0), granted)
}

// place divides each processor among the ranks that may run on it. usable is Go's own count,
// which heeds a control group's quota, and granted is the scheduler's, or 0.
func (g *Group) place(seats []seat, usable, granted int) {
	mine, users := seats[g.Rank], map[int]int{}
	g.Local, g.Locals = 0, 0
	for r, s := range seats {
		if s.Host != mine.Host {
			continue
		}
		if g.Locals++; r < g.Rank {
			g.Local++
		}
		for _, cpu := range s.CPUs {
			users[cpu]++
		}
	}
	var share float64
	for _, cpu := range mine.CPUs {
		share += 1 / float64(users[cpu])
	}
	limits := []int{int(share + 1e-6), usable}
	if granted > 0 {
		limits = append(limits, granted)
	} else if usable < len(mine.CPUs) && os.Getenv("GOMAXPROCS") == "" {
		limits = append(limits, usable/g.Locals) // a quota is the whole container's
	}
	g.Threads = max(slices.Min(limits), 1)
}

func everyCPU() []int {
	cpus := make([]int, runtime.NumCPU())
	for i := range cpus {
		cpus[i] = i
	}
	return cpus
}
