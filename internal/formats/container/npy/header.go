package npy

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/charmap"

	"fluxtrace/internal/formats/array"
)

// maxRecordBytes is far above any real record, and keeps sums of sizes from overflowing.
const maxRecordBytes = 1 << 26

var errNPYHeader = errors.New("the file is damaged: its npy header cannot be understood")

// An npyHeader describes an array of records. A plain array has one field, without a name.
type npyHeader struct {
	shape   []int
	fortran bool
	size    int // of a record
	fields  []npyField
	pickled bool
}

type npyField struct {
	name, typeName string
	offset         int
	shape          []int
	element        array.Element
	numeric        bool
	textWidth      int // bytes in a character, for text
}

func parseNPYHeader(raw []byte, latin1 bool) (*npyHeader, error) {
	text := string(raw)
	if latin1 {
		text, _ = charmap.ISO8859_1.NewDecoder().String(text) // every byte is a character, so it cannot fail
	}
	dict, _, ok := parseLiteral(text, 0)
	if !ok || len(dict.items) != 6 {
		return nil, errNPYHeader
	}
	entries := map[string]literal{}
	for i := 0; i < len(dict.items); i += 2 {
		entries[dict.items[i].text] = dict.items[i+1]
	}
	order := entries["fortran_order"].text
	h := &npyHeader{fortran: order == "True"}
	if h.shape, ok = entries["shape"].shape(); !ok || !h.fortran && order != "False" {
		return nil, errNPYHeader
	}
	return h, h.addField("", entries["descr"], nil)
}

func (h *npyHeader) addField(name string, descr literal, shape []int) error {
	if !descr.sequence {
		return h.addPlainField(name, descr.text, shape)
	}
	start, first := h.size, len(h.fields)
	for _, field := range descr.items {
		if len(field.items) < 2 {
			return errNPYHeader
		}
		title := field.items[0]
		if len(title.items) == 2 {
			title = title.items[1]
		}
		var inner []int
		if ok := true; len(field.items) > 2 {
			if inner, ok = field.items[2].shape(); !ok {
				return errNPYHeader
			}
		}
		if err := h.addField(array.JoinName(name, title.text, ""), field.items[1], inner); err != nil {
			return err
		}
	}
	if len(shape) > 0 {
		each := h.size - start
		h.fields, h.size = append(h.fields[:first], npyField{name: name, typeName: "nested records"}), start
		return h.grow(each, shape)
	}
	return nil
}

var npyType = regexp.MustCompile(`^([<>|=]?)([a-zA-Z?])(\d{0,8})(\[\w+\])?$`)

func (h *npyHeader) addPlainField(name, code string, shape []int) error {
	parts := npyType.FindStringSubmatch(code)
	if parts == nil {
		return fmt.Errorf("the NumPy type %.40q is not supported", code)
	}
	size, _ := strconv.Atoi(parts[3])
	number := array.Number{Size: size, BigEndian: parts[1] == ">"}
	field := npyField{name: name, offset: h.size, shape: shape, typeName: code}
	switch kind := parts[2]; kind {
	case "O":
		h.pickled = true
	case "V":
		return h.grow(size, shape) // padding
	case "S", "a":
		field.typeName, field.textWidth, field.element.Size = "text", min(size, 1), size
	case "U":
		number.Class, number.Size, size = array.Uint, 4, 4*size
		field.typeName, field.textWidth, field.element = "text", min(size, 4), array.Element{Size: size, Re: number}
	case "M", "m":
		field.typeName = "time"
	case "b", "u", "i", "f", "c":
		switch kind {
		case "b", "u":
			number.Class = array.Uint
		case "i":
			number.Class = array.Int
		case "c":
			number.Size /= 2
		}
		if number.Class == array.Float && number.Size > 8 {
			number.Class = array.Extended
		}
		if field.element = array.Real(number); kind == "c" {
			field.element = array.Pair(number)
		}
		if field.numeric = number.Supported() && field.element.Size == size; field.numeric {
			field.typeName = field.element.String()
		}
	}
	h.fields = append(h.fields, field)
	return h.grow(size, shape)
}

func (h *npyHeader) grow(size int, shape []int) error {
	if h.size += array.Count(append([]int{size}, shape...)); h.size > maxRecordBytes {
		return fmt.Errorf("a record is past the limit of %d bytes", maxRecordBytes)
	}
	return nil
}

// A literal is the little of Python that an npy header uses. A dict is its keys and values in turn.
type literal struct {
	text     string
	items    []literal
	sequence bool
}

func (l literal) shape() ([]int, bool) {
	if !l.sequence {
		l.items = []literal{l}
	}
	shape := make([]int, len(l.items))
	for d, item := range l.items {
		n, err := strconv.ParseUint(strings.TrimSuffix(item.text, "L"), 10, 48)
		if err != nil {
			return nil, false
		}
		shape[d] = int(n)
	}
	return shape, len(shape) <= array.MaxRank
}

func parseLiteral(text string, depth int) (value literal, rest string, ok bool) {
	const separators, maxDepth = " \t\n,:", 20
	text = strings.TrimLeft(text, separators)
	if strings.HasPrefix(text, "u'") {
		text = text[1:] // Python 2
	}
	if text == "" || depth > maxDepth {
		return value, "", false
	}
	switch text[0] {
	case '(', '[', '{':
		closer := ")]}"[strings.IndexByte("([{", text[0])]
		value.sequence, rest = true, text[1:]
		for {
			if rest = strings.TrimLeft(rest, separators); rest != "" && rest[0] == closer {
				return value, rest[1:], true
			}
			var item literal
			if item, rest, ok = parseLiteral(rest, depth+1); !ok {
				return value, "", false
			}
			value.items = append(value.items, item)
		}
	case '\'', '"':
		var runes []rune
		for rest = text[1:]; rest != "" && rest[0] != text[0]; {
			r, _, tail, err := strconv.UnquoteChar(rest, text[0])
			if err != nil {
				return value, "", false
			}
			runes, rest = append(runes, r), tail
		}
		return literal{text: string(runes)}, strings.TrimPrefix(rest, text[:1]), rest != ""
	}
	end := strings.IndexAny(text, separators+")]}")
	if end <= 0 {
		return value, "", false
	}
	return literal{text: text[:end]}, text[end:], true
}
