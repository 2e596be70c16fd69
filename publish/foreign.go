package publish

import (
	"context"

	"pkgbuild/internal/store/recv"
	"pkgbuild/repo"
)

// copyForeign copies other people's packages into an archive, byte for byte.
func (o *output) copyForeign(ctx context.Context) error {
	var jobs []recv.Job // in a fixed order, since the first to bring a payload decides its bytes
	index := map[repo.Source]int{}
	for _, s := range o.foreign {
		if _, ok := index[s.Source]; !ok {
			index[s.Source] = len(jobs)
			jobs = append(jobs, recv.Job{Source: s.Source})
		}
		jobs[index[s.Source]].Entries = append(jobs[index[s.Source]].Entries, s.Entry)
	}
	for _, job := range jobs {
		if err := job.Into(ctx, o.txn); err != nil {
			return err
		}
	}
	return nil
}
