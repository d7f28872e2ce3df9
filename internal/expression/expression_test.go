package expression

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"fluxtrace/internal/testenv"
)

type facts struct {
	ID   int     `expr:"id"`
	Bias float64 `expr:"bias"`
	Freq float64 `expr:"freq_mean"`
}

func TestHolds(t *testing.T) {
	env := facts{ID: 4, Bias: -0.25, Freq: 9}
	for source, want := range map[string]bool{
		"id in [4, 5]":                         true,
		"id in 5..9":                           false,
		"id not in [4]":                        false,
		"sqrt(freq_mean) == 3 && sqrt(id) > 1": true,
		"abs(bias) < 1/5":                      false,
		"-1 < bias < 0":                        true,
		"hypot(3, id) == 5":                    true,
		"cos(pi * bias * 4) < -0.999":          true,
		"log2(8) == 3 and max(bias, 0) == 0":   true,
		"let d = abs(bias); d > 0.2 && d < 1":  true,
		"any([0.1, -0.2], abs(bias - #) < .1)": true,
		"true":                                 true,
	} {
		test, err := Compile[facts](source)
		if err != nil {
			t.Errorf("%s: %v", source, err)
		} else if got, err := test.Holds(env); got != want || err != nil {
			t.Errorf("%s: got %v, %v", source, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for source, want := range map[string]string{
		"freq_maen > 1":                   `unknown name "freq_maen"; did you mean "freq_mean"?`,
		"Bias > 1":                        `did you mean "bias"`,
		"$env != nil":                     `unknown name`,
		"sqr(bias) > 1":                   `did you mean "sqrt"`,
		"now().Year() > 1":                "there is no now()",
		"freq_mean < 5.2 GHz":             "carry no unit",
		"bias < 3mA":                      "carry no unit",
		"bias + 1":                        "true or false",
		"bias == 'x'":                     "mismatched types",
		"bias = 1":                        "write ==",
		"bias > 1 & id > 1":               "write &&",
		"bias >":                          "ends too soon",
		" ":                               "empty",
		"id in 0..id":                     "whole numbers at both ends",
		"let s = 'a'; s > s":              "let s must name a number",
		"all(1..999, all(1..999, # > 0))": "steps",
		"all(true ? 1..5000 : [], # + # + # > 0)": "steps",
		"len(map(map([1], [#, #]), [#, #])) > 0":  "another map",
		strings.Repeat("id + ", 3000) + "1 > 0":   "limit",
	} {
		if _, err := Compile[facts](source); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %q", source, err, want)
		}
	}
}

func randomNumber(t *rapid.T, depth int) string {
	if depth == 0 {
		return rapid.SampledFrom([]string{"bias", "freq_mean", "2", "-3", "0", "0.5", "pi"}).Draw(t, "leaf")
	}
	form := rapid.SampledFrom([]string{
		"(%s + %s)", "(%s - %s)", "(%s * %s)", "(%s / %s)", "(%s ** %s)", "(abs(%s) - -(%s))", "hypot(sqrt(%s), %s)",
	}).Draw(t, "form")
	return fmt.Sprintf(form, randomNumber(t, depth-1), randomNumber(t, rapid.IntRange(0, depth-1).Draw(t, "depth")))
}

func TestClosuresAgreeWithInterpreter(t *testing.T) {
	translated := 0
	testenv.Property(t, func(t *rapid.T) {
		form := rapid.SampledFrom([]string{"%s < %s", "!(%s >= %s)", "%s != %s && bias > 0", "%s <= %s or bias == 0"})
		source := fmt.Sprintf(form.Draw(t, "form"), randomNumber(t, 2), randomNumber(t, 1))
		test, err := Compile[facts](source)
		if err != nil {
			t.Fatal(source, err)
		}
		if test.direct == nil {
			return
		}
		translated++
		env := facts{Bias: rapid.Float64Range(-2, 2).Draw(t, "bias"), Freq: rapid.Float64Range(1, 9).Draw(t, "freq")}
		if want, err := test.interpret(env); err != nil || want != test.direct(env) {
			t.Fatalf("%s: the interpreter gives %v, %v", source, want, err)
		}
	})
	if translated == 0 {
		t.Error("no expression was translated")
	}
}

func TestPixelConditionsDoNotAllocate(t *testing.T) {
	test, err := Compile[facts]("freq_mean > 1.95 && freq_mean < 3.3 + 2*abs(bias - 0.5)")
	if err != nil {
		t.Fatal(err)
	}
	if n := testing.AllocsPerRun(10, func() { test.Holds(facts{Freq: 2}) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
