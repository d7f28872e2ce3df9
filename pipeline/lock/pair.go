package lock

import "cmp"

// A pair is a locked thing and its fresh counterpart. One of them may be nil.
type pair[T any] struct{ old, new *T }

func (p pair[T]) either() *T { return cmp.Or(p.new, p.old) }

// pairUp matches by each key in turn what the keys before it have left. It returns the fresh things in their order,
// and then the locked ones without a match. A thing for which a key is not ok waits for the next.
func pairUp[T any](old, fresh []*T, keys ...func(*T) (key string, ok bool)) []pair[T] {
	pairs, taken := make([]pair[T], len(fresh)), map[*T]bool{}
	for _, keyOf := range keys {
		waiting := map[string][]*T{}
		for _, thing := range old {
			if taken[thing] {
				continue
			}
			if key, ok := keyOf(thing); ok {
				waiting[key] = append(waiting[key], thing)
			}
		}
		for i, thing := range fresh {
			if pairs[i].new = thing; pairs[i].old != nil {
				continue
			}
			if key, ok := keyOf(thing); ok && len(waiting[key]) > 0 {
				pairs[i].old, waiting[key] = waiting[key][0], waiting[key][1:]
				taken[pairs[i].old] = true
			}
		}
	}
	for _, thing := range old {
		if !taken[thing] {
			pairs = append(pairs, pair[T]{old: thing})
		}
	}
	return pairs
}

func pairEntries(old, fresh []entry) []pair[entry] {
	pointers := func(entries []entry) (all []*entry) {
		for i := range entries {
			all = append(all, &entries[i])
		}
		return all
	}
	return pairUp(pointers(old), pointers(fresh), func(e *entry) (string, bool) { return e.name, true })
}

// pairItems knows an item by its name. A name follows the path of its file, so after a move it goes by the contents.
func pairItems(old, fresh []*item) []pair[item] {
	return pairUp(old, fresh,
		func(it *item) (string, bool) { return it.name, true },
		func(it *item) (string, bool) { return fingerprint(it.data, it.settings), true },
		func(it *item) (string, bool) { return fingerprint(it.data), len(it.data) > 0 },
	)
}
