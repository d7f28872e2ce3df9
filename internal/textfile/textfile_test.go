package textfile

import (
	"errors"
	"testing"
)

func TestDecode(t *testing.T) {
	for name, raw := range map[string]string{
		"UTF-8":              "a µA\nb\n",
		"UTF-8, mark, CRLF":  "\xef\xbb\xbfa µA\r\nb\r\n",
		"old Mac":            "a µA\rb\r",
		"doubled CR":         "a µA\r\r\nb\r\r\n",
		"Windows-1252, DOS":  "a \xb5A\nb\n\x1a",
		"UTF-16 little":      "\xff\xfea\x00 \x00\xb5\x00A\x00\n\x00b\x00\n\x00",
		"UTF-16 big":         "\xfe\xff\x00a\x00 \x00\xb5\x00A\x00\n\x00b\x00\n",
		"UTF-16 without one": "a\x00 \x00\xb5\x00A\x00\n\x00b\x00\n\x00",
		"UTF-32":             "\xff\xfe\x00\x00a\x00\x00\x00 \x00\x00\x00\xb5\x00\x00\x00A\x00\x00\x00\n\x00\x00\x00b\x00\x00\x00\n\x00\x00\x00",
	} {
		if got, err := Decode([]byte(raw)); got != "a µA\nb\n" || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	if _, err := Decode([]byte("1,2\n3,4\x00\x00\x00")); !errors.Is(err, ErrBinary) {
		t.Errorf("zeros: %v", err)
	}
	if _, err := Decode([]byte("\xff\xfe1\x002")); err == nil {
		t.Error("half a character passed")
	}
}
