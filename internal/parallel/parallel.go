// Package parallel spreads node-local loops over threads.
package parallel

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
)

// For calls body for each i below n, with the number of the thread that runs
// it. It stops early when the context ends or a call fails, and then returns
// the error of the lowest i, which does not depend on the number of threads.
func For(ctx context.Context, threads, n int, body func(thread, i int) error) error {
	var (
		next   atomic.Int64
		failed atomic.Bool
		group  sync.WaitGroup
	)
	errs := make([]error, n)
	for thread := range min(threads, n) {
		group.Go(func() {
			for !failed.Load() && ctx.Err() == nil {
				i := int(next.Add(1) - 1)
				if i >= n {
					return
				}
				if errs[i] = guarded(body, thread, i); errs[i] != nil {
					failed.Store(true)
				}
			}
		})
	}
	group.Wait()
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

// guarded turns a panic, as of a user's kernel, into an error: on a thread of
// For's own, no caller could recover it.
func guarded(body func(thread, i int) error, thread, i int) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return body(thread, i)
}
