// Command probe runs each function on each state in a file, and prints the states after.
package main

import (
	"bufio"
	"log"
	"os"
	"slices"
)

func main() {
	states, err := os.ReadFile("states")
	if err != nil {
		log.Fatal(err)
	}
	out := bufio.NewWriter(os.Stdout)
	for _, f := range functions {
		for state := range slices.Chunk(slices.Clone(states), stateBytes) {
			f(&state[0])
			out.Write(state)
		}
	}
	if err := out.Flush(); err != nil {
		log.Fatal(err)
	}
}
