package intake

import (
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/testing/repotest"
)

// The steps and their refusals are tested over HTTP, in package depot.
func TestIdleTransactionExpires(t *testing.T) {
	r := repotest.Repository(t)
	synctest.Test(t, func(t *testing.T) {
		set := NewTransactions(r, time.Hour)
		txn, err := set.Open(t.Context(), repotest.New(t, "a@1").FMRI, "")
		repotest.Must(t, err)
		for range 3 {
			time.Sleep(59 * time.Minute)
			repotest.Must(t, txn.AddManifest(strings.NewReader("set name=a value=b")))
		}
		time.Sleep(61 * time.Minute)
		left, _ := filepath.Glob(filepath.Join(r.Dir(), scratch.Prefix+"*"))
		if _, err := set.Find(txn.ID()); err == nil || left != nil {
			t.Errorf("after an idle hour: %v, and %v is left", err, left)
		}
	})
}
