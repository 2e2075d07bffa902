// Package ordered runs a stream of tasks in parallel and takes their results in order.
package ordered

import (
	"context"
	"sync"

	"github.com/stickbreak/stickbreak/internal/workers"
)

// Task is a piece of work. No two tasks that run at one time have the same worker.
type Task[T any] func(worker int) (T, error)

type job[T any] struct {
	task   Task[T]
	done   chan struct{}
	result T
	err    error
}

// Run runs the tasks that produce submits, a few for each thread at a time, and hands
// their results to consume on the calling goroutine. It returns the error that comes first
// in that order. After an error no task is still running, but produce may be, since it may
// be waiting for input: its next submit fails.
func Run[T any](ctx context.Context, threads int, produce func(submit func(Task[T]) error) error, consume func(T) error) error {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()

	pending, work := make(chan *job[T], 2*threads+2), make(chan *job[T], 2*threads+2)
	for worker := range threads {
		running.Go(func() {
			for ctx.Err() == nil {
				select {
				case j := <-work:
					j.err = workers.Guard(func() (err error) { // the task may read a mapped file
						j.result, err = j.task(worker)
						return err
					})
					close(j.done)
				case <-ctx.Done():
				}
			}
		})
	}
	var produceErr error
	go func() {
		defer close(pending)
		produceErr = produce(func(task Task[T]) error {
			j := &job[T]{task: task, done: make(chan struct{})}
			for _, queue := range [...]chan *job[T]{pending, work} {
				select {
				case queue <- j:
				case <-ctx.Done():
				}
			}
			return ctx.Err()
		})
	}()
	for ctx.Err() == nil {
		var j *job[T]
		select {
		case j = <-pending:
			if j == nil {
				return produceErr
			}
		case <-ctx.Done():
			return ctx.Err()
		}
		select {
		case <-j.done:
		case <-ctx.Done():
			return ctx.Err()
		}
		if j.err != nil {
			return j.err
		}
		if err := consume(j.result); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// Map is Run for the tasks numbered 0 to n-1. It takes nil for consume.
func Map[T any](ctx context.Context, threads, n int, task func(worker, i int) (T, error), consume func(T) error) error {
	if consume == nil {
		consume = func(T) error { return nil }
	}
	return Run(ctx, threads, func(submit func(Task[T]) error) error {
		for i := range n {
			if err := submit(func(worker int) (T, error) { return task(worker, i) }); err != nil {
				return err
			}
		}
		return nil
	}, consume)
}

// Each is Map for tasks that have no result.
func Each(ctx context.Context, threads, n int, task func(worker, i int) error) error {
	return Map(ctx, threads, n, func(worker, i int) (struct{}, error) { return struct{}{}, task(worker, i) }, nil)
}
