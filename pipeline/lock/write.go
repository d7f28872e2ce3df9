package lock

import (
	"bytes"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// Version is that of the file's format.
const Version = 1

const (
	versionKey = "fluxtrace_lock"
	heading    = "# Written by `fluxtrace lock`. `fluxtrace check` compares a fresh run with it.\n"
)

// PathFor returns the place of a recipe's lock file: name.yaml has name.lock.
func PathFor(recipe string) string { return strings.TrimSuffix(recipe, filepath.Ext(recipe)) + ".lock" }

// Bytes returns the file: YAML with a line for each value or estimate.
func (l *Lock) Bytes() []byte {
	var w bytes.Buffer
	fmt.Fprintf(&w, "%s%s: %d\n", heading, versionKey, Version)
	if first := l.items[0]; first.name == "" {
		first.write(&w, "")
	} else {
		l.writeBatch(&w)
	}
	// The last line is one that a reader needs, so that a file cut short cannot pass for a whole one.
	fmt.Fprintf(&w, "program: %s\n", quoted(l.Program))
	return w.Bytes()
}

// writeBatch writes the settings that all the items have in common only once.
func (l *Lock) writeBatch(w *bytes.Buffer) {
	common := item{settings: slices.Clone(l.items[0].settings), defaults: slices.Clone(l.items[0].defaults)}
	for _, it := range l.items[1:] {
		if it.name == gatheredName {
			continue
		}
		common.settings = without(common.settings, without(common.settings, it.settings))
		common.defaults = without(common.defaults, without(common.defaults, it.defaults))
	}
	common.write(w, "")
	w.WriteString("items:\n")
	for _, it := range l.items {
		fmt.Fprintf(w, "  %s:\n", quoted(it.name))
		own := *it
		own.settings, own.defaults = without(it.settings, common.settings), without(it.defaults, common.defaults)
		own.write(w, "    ")
	}
}

func without(entries, others []entry) []entry {
	return slices.DeleteFunc(slices.Clone(entries), func(e entry) bool { return slices.Contains(others, e) })
}

func (it *item) write(w *bytes.Buffer, indent string) {
	for _, s := range it.sections() {
		if len(*s.entries) > 0 {
			fmt.Fprintf(w, "%s%s:\n", indent, s.key)
			writeEntries(w, indent+"  ", *s.entries)
		}
	}
}

type section struct {
	key     string
	entries *[]entry
}

func (it *item) sections() []section {
	return []section{{"data", &it.data}, {"settings", &it.settings}, {"defaults", &it.defaults}, {"results", &it.results}}
}

// writeEntries keeps a `value` on one line with what follows it in the same map, such as its error and its unit.
func writeEntries(w *bytes.Buffer, indent string, entries []entry) {
	for len(entries) > 0 {
		e := entries[0]
		name, isValue := strings.CutSuffix(e.name, ".value")
		var members []string
		for _, member := range entries {
			key, within := strings.CutPrefix(member.name, name+".")
			if !isValue || !within {
				break
			}
			members = append(members, quoted(key)+": "+member.text)
		}
		if len(members) > 1 {
			e.name, e.text = name, "{"+strings.Join(members, ", ")+"}"
		}
		fmt.Fprintf(w, "%s%s: %s", indent, quoted(e.name), e.text)
		if e.comment != "" {
			fmt.Fprintf(w, " # %s", strings.Trim(strconv.Quote(e.comment), `"`))
		}
		w.WriteByte('\n')
		entries = entries[max(len(members), 1):]
	}
}
