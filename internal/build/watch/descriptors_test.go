package watch

import (
	"errors"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"
)

func TestLargeTreeIsPolledWhereEventsCostDescriptors(t *testing.T) {
	defer func(was bool) { holdsDescriptors = was }(holdsDescriptors)
	holdsDescriptors = true
	t.Chdir(t.TempDir())
	for tree, files := range map[string]int{"small": 3, "large": descriptorBudget()} {
		err := errors.Join(os.Mkdir(tree, 0o755), os.WriteFile(tree+"/f", nil, 0o644))
		for i := range files {
			err = errors.Join(err, os.Link(tree+"/f", tree+"/"+strconv.Itoa(i)))
		}
		if err != nil {
			t.Fatal(err)
		}
		var said string
		w := New(Options{Notice: func(message string) { said = message }})
		w.Follow(t.Context(), Inputs{Trees: []string{tree}}, time.Now())
		w.Close()
		if polls := strings.Contains(said, "a descriptor open for each file"); polls != (tree == "large") {
			t.Errorf("of the %s tree it says %q", tree, said)
		}
	}
}
