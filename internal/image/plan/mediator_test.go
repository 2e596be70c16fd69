package plan

import "testing"

func TestMediationOrder(t *testing.T) {
	bestFirst := []Mediation{
		{Version: "1", Priority: "site"}, {Version: "1", Priority: "vendor"}, {Version: "3.10"}, {Version: "3.9"},
		{Implementation: "aa@1"}, {Implementation: "db"}, {Implementation: "db@12"}, {Implementation: "db@2"},
	}
	for i, a := range bestFirst {
		for j, b := range bestFirst {
			if a.beats(b) != (i < j) {
				t.Errorf("%v beats %v: %v", a, b, a.beats(b))
			}
		}
	}
}
