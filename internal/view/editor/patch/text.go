package patch

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"gopkg.in/yaml.v3"
)

// This file finds where values stand in the text, of which the parser tells only the start, and splices it.

var (
	properties   = regexp.MustCompile(`^(?:[&!][^\s,\]}]*(?:\s|#.*)*)*`) // an anchor or a tag
	doubleQuoted = regexp.MustCompile(`^(?s)"(?:[^"\\]|\\.)*"`)
	singleQuoted = regexp.MustCompile(`^'(?:[^']|'')*'`)
	closing      = regexp.MustCompile(`^(?:[\s,:]|#.*)*[\]}]`)
	colon        = regexp.MustCompile(`^\s*:`)
	comma        = regexp.MustCompile(`^ *, *`)
	gapToComment = regexp.MustCompile(`^ +#`)
	restIsBlank  = regexp.MustCompile(`^[ \t]*,?[ \t]*(?:#.*)?(?:\n|$)`)
)

// lineStarts counts lines as YAML does.
func lineStarts(text string) []int {
	starts := []int{0}
	for i, c := range text {
		if strings.ContainsRune("\n\u0085\u2028\u2029", c) {
			starts = append(starts, i+utf8.RuneLen(c))
		}
	}
	return starts
}

func (d *Document) start(node *yaml.Node) int {
	at := d.lines[min(node.Line, len(d.lines))-1]
	for range node.Column - 1 {
		_, size := utf8.DecodeRuneInString(d.text[at:])
		at += size
	}
	return at
}

// past skips what a pattern matches at a place.
func (d *Document) past(pattern *regexp.Regexp, at int) int {
	return at + len(pattern.FindString(d.text[at:]))
}

func (d *Document) lineStart(at int) int { return strings.LastIndexByte(d.text[:at], '\n') + 1 }

func (d *Document) lineEnd(at int) int {
	line, _, _ := strings.Cut(d.text[at:], "\n")
	return at + len(line)
}

func (d *Document) end(node *yaml.Node) int {
	at := d.past(properties, d.start(node))
	switch {
	case node.Kind == yaml.AliasNode:
		return at + len("*") + len(node.Value)
	case node.Kind != yaml.ScalarNode && len(node.Content) == 0:
		return d.past(closing, at+len("{"))
	case node.Kind != yaml.ScalarNode:
		if _, at = d.entry(node, len(node.Content)-1); isFlow(node) {
			return d.past(closing, at)
		}
		return at
	case node.Style&yaml.DoubleQuotedStyle != 0:
		return d.past(doubleQuoted, at)
	case node.Style&yaml.SingleQuotedStyle != 0:
		return d.past(singleQuoted, at)
	case node.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0:
		at = d.lineEnd(at)
	}
	// Folding changes only the spaces of a value without quotes.
	for _, c := range node.Value {
		if !unicode.IsSpace(c) {
			at += max(0, strings.IndexRune(d.text[at:], c)+utf8.RuneLen(c))
		}
	}
	return at
}

// entry returns the extent of a parent's Content[i], with its key if it has one.
func (d *Document) entry(parent *yaml.Node, i int) (from, to int) {
	value := parent.Content[i]
	if parent.Kind != yaml.MappingNode {
		return d.start(value), d.end(value)
	}
	key := parent.Content[i-1]
	if isNull(value) && value.Value == "" {
		return d.start(key), d.past(colon, d.end(key))
	}
	return d.start(key), d.end(value)
}

// indent is the document's own step, as its first nested block has it.
func (d *Document) indent() string {
	const usual = 2
	for _, value := range d.root.Content {
		if value.Kind == yaml.MappingNode && !isFlow(value) {
			return strings.Repeat(" ", cmp.Or(value.Content[0].Column-d.root.Column, usual))
		}
	}
	return strings.Repeat(" ", usual)
}

// margin is the spaces that start the line of a place.
func (d *Document) margin(at int) string {
	line := d.text[d.lineStart(at):at]
	return line[:len(line)-len(strings.TrimLeft(line, " "))]
}

func (d *Document) startsLine(at int) bool { return d.lineStart(at)+len(d.margin(at)) == at }

func (d *Document) replaced(parent *yaml.Node, i int, value string) string {
	old := parent.Content[i]
	_, to := d.entry(parent, i)
	from := d.start(old)
	// A block, or nothing at all, gives way to a value on the key's own line.
	if parent.Kind == yaml.MappingNode && (old.Line > parent.Content[i-1].Line || isNull(old)) {
		from, value = d.past(colon, d.end(parent.Content[i-1])), " "+value
		if comment := strings.TrimSpace(d.text[from:d.lineEnd(from)]); strings.HasPrefix(comment, "#") && d.lineEnd(from) < to {
			value += d.text[from:d.lineEnd(from)]
		}
	}
	if gap := gapToComment.FindString(d.text[to:]); gap != "" && from >= d.lineStart(to) && d.isPadded(to, gap) {
		value += strings.Repeat(" ", max(1, to-from+len(gap)-len("#")-len(value)))
		to += len(gap) - len("#")
	}
	return d.text[:from] + value + d.text[to:]
}

// isPadded reports whether the gap before a comment sets it in a column, which its neighbours may have left by now.
func (d *Document) isPadded(at int, gap string) bool {
	return len(gap) > len("   #") || d.alignsComment(at+len(gap)-len("#"))
}

// alignsComment reports whether the comment at a place stands just under or over another.
func (d *Document) alignsComment(at int) bool {
	start := d.lineStart(at)
	above, below := d.lineStart(max(0, start-1)), min(d.lineEnd(at)+1, len(d.text))
	return slices.ContainsFunc([]int{above, below}, func(other int) bool {
		return other != start && other+at-start < d.lineEnd(other) && d.text[other+at-start] == '#'
	})
}

// inserted puts an entry after a parent's Content[i], set as its neighbour is.
func (d *Document) inserted(parent *yaml.Node, i int, entry string) string {
	if len(parent.Content) == 0 {
		at := d.past(properties, d.start(parent)) + len("{")
		return d.text[:at] + entry + d.text[at:]
	}
	from, to := d.entry(parent, i)
	if isFlow(parent) {
		if !d.startsLine(from) {
			return d.text[:to] + ", " + entry + d.text[to:]
		}
		if rest := d.text[to:d.lineEnd(to)]; restIsBlank.MatchString(rest) {
			// The neighbour keeps its comment.
			if comma.MatchString(rest) {
				return d.text[:to] + rest + "\n" + d.margin(from) + entry + "," + d.text[d.lineEnd(to):]
			}
			return d.text[:to] + "," + rest + "\n" + d.margin(from) + entry + d.text[d.lineEnd(to):]
		}
		return d.text[:to] + ",\n" + d.margin(from) + entry + d.text[to:]
	}
	margin := strings.Repeat(" ", parent.Content[0].Column-1)
	if parent.Kind == yaml.SequenceNode {
		margin, entry = d.margin(d.past(properties, d.start(parent))), "- "+entry
	}
	at := d.lineEnd(to)
	return d.text[:at] + strings.ReplaceAll("\n"+entry, "\n", "\n"+margin) + d.text[at:]
}

// removed takes out one of several entries, with its lines if it has them to itself.
func (d *Document) removed(parent *yaml.Node, i int) string {
	from, to := d.entry(parent, i)
	width := 1
	if parent.Kind == yaml.MappingNode {
		width = 2
	}
	switch ownsLines := d.startsLine(from) || !isFlow(parent) && parent.Kind == yaml.SequenceNode; {
	case ownsLines && restIsBlank.MatchString(d.text[to:]):
		return d.text[:d.lineStart(from)] + d.text[d.past(restIsBlank, to):]
	case i+width < len(parent.Content):
		to, _ = d.entry(parent, i+width)
	default:
		_, from = d.entry(parent, i-width)
	}
	return d.text[:from] + d.text[to:]
}
