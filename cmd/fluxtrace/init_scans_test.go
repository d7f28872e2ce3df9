package main

import (
	"strings"
	"testing"

	"fluxtrace/internal/formats"
)

func TestAQubitsMapIsFoundByItsName(t *testing.T) {
	for _, test := range []struct{ qubit, signals, want string }{
		{"1", "0/s21|1/s21|11/s21", `signal: "${qubit}/s21"`},
		{"2", "1/S21|2/S21", `signal: "${qubit}/S21"`},
		{"1", `1/signal + 1/phase|"B1"/signal`, `signal: "${qubit}/signal + ${qubit}/phase"`},
		{"1", "q1|q10|q21", `signal: "q${qubit}"`},
		{"a", "a/signal|b/signal", `signal: "${qubit}/signal"`},
		{"q1", "q1_low|q1_high", ""},
	} {
		var choices []formats.Request
		for signal := range strings.SplitSeq(test.signals, "|") {
			choices = append(choices, formats.Request{Signal: signal})
		}
		if _, got := signalOf(test.qubit, choices); got != test.want {
			t.Errorf("%s among %s: got %q, want %q", test.qubit, test.signals, got, test.want)
		}
	}
}
