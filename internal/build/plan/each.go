package plan

import (
	"context"
	"runtime"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/build"
)

// each takes every package through one step, on all cores. It goes on after a mistake, so that the
// user sees them all, and returns the results of the packages that had none.
func each[In, Out any](ctx context.Context, inputs []In, step func(In) (Out, Log, error)) ([]Out, Log, error) {
	type outcome struct {
		value Out
		log   Log
		err   error
	}
	outcomes := make([]outcome, len(inputs))
	err := parallel.Each(ctx, len(inputs), runtime.GOMAXPROCS(0), func(_ context.Context, i int) error {
		o := &outcomes[i]
		o.value, o.log, o.err = step(inputs[i])
		return nil
	})
	if err != nil || ctx.Err() != nil {
		return nil, Log{}, ctx.Err()
	}
	var values []Out
	var log Log
	var problems diag.List
	for _, o := range outcomes {
		log.Add(o.log)
		problems.Add(o.err)
		if o.err == nil {
			values = append(values, o.value)
		}
	}
	return values, log, problems.Err()
}

// at returns the log of a package that is taken to the given depth. Only a package that was asked
// for draws warnings.
func (l Log) at(depth build.Depth) Log {
	if depth < build.Publish {
		l.Warnings = nil
	}
	return l
}
