package s3test

import (
	"net/http"
	"net/http/httptest"
	"sync"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
)

// newFake returns gofakes3, with the If-None-Match that it lacks on the end of a multipart upload.
func newFake() http.Handler {
	fake := gofakes3.New(s3mem.New()).Server()
	var completing sync.Mutex
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost && r.Header.Get("If-None-Match") == "*" {
			completing.Lock()
			defer completing.Unlock()
			head := httptest.NewRecorder()
			fake.ServeHTTP(head, httptest.NewRequest(http.MethodHead, r.URL.EscapedPath(), nil))
			if head.Code == http.StatusOK {
				Fail(w, http.StatusPreconditionFailed, "PreconditionFailed")
				return
			}
		}
		fake.ServeHTTP(w, r)
	})
}
