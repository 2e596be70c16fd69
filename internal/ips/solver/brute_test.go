package solver

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// A world is a small problem in plain numbers: packages p0, p1... with versions 1 to top, and 0
// for absence. Its rules are written from the definitions, apart from the solver.
const names, top = 5, 3

type (
	state [names]int
	ref   struct{ name, version int }
	rule  struct {
		kind string
		a, b ref
	}
	world struct {
		rules     map[ref][]rule
		obsolete  map[ref]bool
		viable    map[ref]bool // worked out on first use
		installed state
		wanted    int
	}
)

func (r ref) String() string { return fmt.Sprintf("p%d@%d", r.name, r.version) }

func randomWorld(rng *rand.Rand) world {
	kinds := []string{"require", "require", "require-any", "require-any", "optional", "exclude", "incorporate", "conditional", "group", "origin"}
	pick := func() ref { return ref{rng.IntN(names), 1 + rng.IntN(top)} }
	w := world{rules: map[ref][]rule{}, obsolete: map[ref]bool{}, viable: map[ref]bool{}, wanted: rng.IntN(names)}
	for name := range names {
		if rng.IntN(4) == 0 {
			w.installed[name] = 1 + rng.IntN(top)
		}
	}
	for name := range names {
		for version := 1; version <= top; version++ {
			r := ref{name, version}
			w.obsolete[r] = w.installed[name] != version && rng.IntN(12) == 0
			for n := rng.IntN(5); n > 0 && !w.obsolete[r]; n-- {
				// Held and nested incorporations are left to TestSolve.
				k := rule{kinds[rng.IntN(len(kinds))], pick(), pick()}
				if k.kind != "incorporate" || name == w.wanted && k.a.name != name || w.installed[name]+w.installed[k.a.name] == 0 {
					w.rules[r] = append(w.rules[r], k)
				}
			}
		}
	}
	return w
}

func (w world) text() (request string, catalog []string) {
	request = fmt.Sprintf("p%d", w.wanted)
	for name := range names {
		if w.installed[name] > 0 {
			request += " =" + ref{name, w.installed[name]}.String()
		}
		for version := 1; version <= top; version++ {
			r := ref{name, version}
			spec := r.String()
			for _, k := range w.rules[r] {
				spec += fmt.Sprintf("; %s %s", k.kind, k.a) + map[string]string{"require-any": " " + k.b.String(), "conditional": " predicate=" + k.b.String()}[k.kind]
			}
			if w.obsolete[r] {
				spec += "; obsolete"
			}
			catalog = append(catalog, spec)
		}
	}
	return request, catalog
}

func (w world) holds(s state, owner ref, k rule) bool {
	live := func(r ref) bool { return s[r.name] >= r.version && !w.obsolete[ref{r.name, s[r.name]}] }
	have := s[k.a.name]
	switch k.kind {
	case "require":
		return live(k.a)
	case "require-any":
		return live(k.a) || live(k.b)
	case "conditional":
		return live(k.a) || !live(k.b)
	case "optional":
		return have == 0 || have >= k.a.version
	case "exclude":
		return have < k.a.version
	case "incorporate":
		return have == 0 || have == k.a.version
	case "group":
		return have > 0 || !w.installable(k.a.name)
	default:
		before := w.installed[k.a.name]
		return w.installed[owner.name] == owner.version || before == 0 || before >= k.a.version
	}
}

// installable strikes out the versions whose requirements nothing meets, until none is left to strike.
func (w world) installable(name int) bool {
	if len(w.viable) == 0 {
		for r := range w.obsolete {
			w.viable[r] = r.version >= w.installed[r.name]
			for version := max(1, w.installed[w.wanted]); version <= top; version++ {
				w.viable[r] = w.viable[r] || slices.ContainsFunc(w.rules[ref{w.wanted, version}], func(k rule) bool { return k.kind == "incorporate" && k.a == r })
			}
		}
		met := func(r ref) bool {
			for r.version <= top && (!w.viable[r] || w.obsolete[r]) {
				r.version++
			}
			return r.version <= top
		}
		for range names * top {
			for r := range w.viable {
				w.viable[r] = w.viable[r] && !slices.ContainsFunc(w.rules[r], func(k rule) bool {
					return k.kind == "require" && !met(k.a) || k.kind == "require-any" && !met(k.a) && !met(k.b) ||
						k.kind == "origin" && !w.holds(state{}, r, k)
				})
			}
		}
	}
	return w.viable[ref{name, 1}] || w.viable[ref{name, 2}] || w.viable[ref{name, 3}]
}

func (w world) solutions() (all []state) {
next:
	for n := range 1 << (2 * names) {
		var s state
		for name := range s {
			s[name] = n >> (2 * name) & top
		}
		for name, version := range s {
			owner := ref{name, version}
			demanded := slices.ContainsFunc(w.rules[ref{w.wanted, s[w.wanted]}], func(k rule) bool { return k.kind == "incorporate" && k.a == owner })
			if version < w.installed[name] && !demanded || name == w.wanted && version == 0 ||
				slices.ContainsFunc(w.rules[owner], func(k rule) bool { return !w.holds(s, owner, k) }) {
				continue next
			}
		}
		all = append(all, s)
	}
	return all
}

// best narrows the solutions by the order of preference.
func (w world) best(all []state) []state {
	prefer := func(score func(state) int) {
		high := score(slices.MaxFunc(all, func(a, b state) int { return score(a) - score(b) }))
		all = slices.DeleteFunc(all, func(s state) bool { return score(s) < high })
	}
	prefer(func(s state) int { return s[w.wanted] })
	for name, version := range w.installed {
		prefer(func(s state) int { return map[bool]int{true: 1}[version > 0 && s[name] == version] })
	}
	for name, version := range w.installed {
		prefer(func(s state) int { return s[name] * min(version, 1) })
	}
	return all
}

func (w world) visible(s state) state {
	for name, version := range s {
		if w.obsolete[ref{name, version}] {
			s[name] = 0
		}
	}
	return s
}

func (w world) check(solution *Solution, err error) error {
	all := w.solutions()
	if conflict, ok := errors.AsType[*Conflict](err); ok && len(all) == 0 && len(conflict.Chain) > 1 {
		return nil
	} else if err != nil || len(all) == 0 {
		return fmt.Errorf("there are %d solutions, and the answer is: %s", len(all), outcome(solution, err))
	}
	var got state
	for _, e := range solution.Packages {
		got[e.FMRI.Name[1]-'0'], _ = strconv.Atoi(e.FMRI.Version.Release())
	}
	best := w.best(all)
	minimal := func(s state) bool {
		return !slices.ContainsFunc(best, func(less state) bool {
			for name := range less {
				if less[name] != 0 && less[name] != s[name] {
					return false
				}
			}
			return less != s
		})
	}
	if !slices.ContainsFunc(best, func(s state) bool { return w.visible(s) == got && minimal(s) }) {
		return fmt.Errorf("%v is not a minimal one of the best solutions %v", got, best)
	}
	return nil
}

func TestAgainstBruteForce(t *testing.T) {
	const worlds = 3000
	refused := 0
	for seed := range uint64(worlds) {
		w := randomWorld(rand.New(rand.NewPCG(seed, 1)))
		request, catalog := w.text()
		solution, err := Solve(t.Context(), problem(request, catalog...))
		if err != nil {
			refused++
		}
		if err := w.check(solution, err); err != nil {
			t.Fatalf("seed %d: %v\n%s\n%s", seed, err, request, strings.Join(catalog, "\n"))
		}
	}
	if refused < worlds/20 || refused > worlds*19/20 {
		t.Errorf("%d of %d problems have no solution, so one kind is hardly tested", refused, worlds)
	}
}
