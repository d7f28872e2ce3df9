package editor

import (
	"strings"
	"testing"
)

func TestASlipIsShownOnItsLine(t *testing.T) {
	s := serve(t, "version: 1\n")
	for _, c := range []struct {
		right, wrong, cause string
		line                int
	}{
		{"    model: transmon\n    params", "   model: transmon\n    params", "seems to need 4", 16},
		{"prior: 5%}", "prior: 5%", "this { is never closed", 19},
	} {
		s.write(strings.Replace(searched, c.right, c.wrong, 1))
		problems := s.settled().Status.Problems
		if len(problems) != 1 || problems[0].Line != c.line || !strings.Contains(problems[0].Text, c.cause) {
			t.Errorf("%q: got %v, want %q on line %d", c.wrong, problems, c.cause, c.line)
		}
	}
}
