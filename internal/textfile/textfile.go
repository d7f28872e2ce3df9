// Package textfile reads text however an editor or a spreadsheet saved it.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ErrBinary says that the bytes are not text in any encoding that Decode knows.
var ErrBinary = errors.New("not a text file")

// sniffBytes is how much of a file without a byte-order mark is looked at to tell UTF-16.
const sniffBytes = 512

// Decode returns raw as UTF-8 with "\n" line ends and no byte-order mark.
//
// It knows UTF-8, UTF-16 (with or without a mark) and UTF-32 (with one). Anything else is read as Windows-1252.
// Code pages agree on digits and punctuation, so a wrong guess can garble a label but never a number.
func Decode(raw []byte) (string, error) {
	if from, width := encodingOf(raw); from != nil {
		if len(raw)%width != 0 {
			return "", fmt.Errorf("the UTF-%d text ends in the middle of a character; the file is cut short", 8*width)
		}
		var err error
		if raw, err = from.NewDecoder().Bytes(raw); err != nil {
			return "", err
		}
	}
	// DOS tools end a file with Ctrl-Z, and an interrupted write can leave zeros, which must not pass.
	text := strings.TrimSuffix(strings.TrimLeft(string(raw), "\ufeff"), "\x1a")
	if at := strings.IndexByte(text, 0); at >= 0 {
		return "", fmt.Errorf("%w: line %d holds a zero byte", ErrBinary, 1+strings.Count(text[:at], "\n"))
	}
	if strings.Contains(text, "\r") {
		// Python's csv module writes "\r\r\n" on Windows when a file is opened without newline="".
		text = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)
	}
	return text, nil
}

// encodingOf returns raw's encoding and the bytes in one of its code units, or nil for UTF-8.
func encodingOf(raw []byte) (encoding.Encoding, int) {
	little := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	big := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	starts := func(mark string) bool { return bytes.HasPrefix(raw, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), 4
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), 4
	case starts("\xff\xfe"):
		return little, 2
	case starts("\xfe\xff"):
		return big, 2
	case mostlyASCIIPairs(raw, 0):
		return little, 2
	case mostlyASCIIPairs(raw, 1):
		return big, 2
	case utf8.Valid(raw):
		return nil, 1
	case starts("\xef\xbb\xbf"):
		return unicode.UTF8, 1 // replaces the stray bytes
	}
	return charmap.Windows1252, 1
}

// mostlyASCIIPairs reports whether raw starts as UTF-16 does, with the low byte of each pair at offset low.
func mostlyASCIIPairs(raw []byte, low int) bool {
	pairs, ascii := min(len(raw), sniffBytes)/2, 0
	for i := range pairs {
		if c := raw[2*i+low]; c >= '\t' && c < utf8.RuneSelf && raw[2*i+1-low] == 0 {
			ascii++
		}
	}
	return 3*ascii > 2*pairs
}
