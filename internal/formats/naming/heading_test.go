package naming

import "testing"

func TestUnitsInHeadings(t *testing.T) {
	for unit, headings := range map[string][]string{
		"MHz": {
			"f (MHz)", "f [mhz]", "f / MHz", "f_MHz", "f in MHz", "f (MHz) measured", "f (MHz)*", "f (MHz).1", "f（MHz）",
			"f 【ＭＨｚ】", "f (㎒)", "f {MHz}", "f <MHz>", "f «MHz»", "f (MHz", "f (MHz) (fitted)", "f (in MHz)",
			"f (MHz, fitted)", "f [Q1; MHz]", "f_MHz_fit", "f_MHz (fitted)", "f/MHz*", "f..MHz.", "fMHzFit", "(MHz) f",
			"f in MHz at rest", "f (MHz) at 0.5 V", "f (MHz) qubit A", "f_MHz_A", "f (megahertz) fit", "f (1e6 Hz)",
			"f (×10⁶ Hz)", `f ($\mathrm{MHz}$)`, "f ((MHz))", "f (M Hz)", "f (mega hertz) fit",
			"f (MHz @ 10 mK)", "f (MHz at 0.5 V)", "f - MHz", "f:MHz", "f |MHz|", `f "MHz"`,
		},
		"mA":     {"f (mA) set", "f_mA_set"},
		"rad/s":  {"f (rad/s)", "f (rad/s) measured"},
		"GHz/V":  {"f (GHz/V)"},
		"dBm/Hz": {"f (dBm/Hz)"},
		"a.u.":   {"f (a.u.)"},
	} {
		for _, heading := range headings {
			if name, got := SplitUnit(heading); got != unit || name != "f" {
				t.Errorf("%q: got %q in %q, want f in %q", heading, name, got, unit)
			}
		}
	}
	for _, heading := range []string{"bias_a", "S21 at 5 GHz raw", "scan_5GHz_raw", "slope GHz/V fit", "S(2,1) mag",
		"runs(2)s21"} {
		if name, unit := SplitUnit(heading); name != heading || unit != "" {
			t.Errorf("%q: got %q in %q, want no unit", heading, name, unit)
		}
	}
}

func TestAUnitAtTheEndOutranksEarlierBrackets(t *testing.T) {
	for _, heading := range []string{"f(V)/kHz", "f01(V) kHz", "error of f (GHz) in kHz"} {
		if _, unit := SplitUnit(heading); unit != "kHz" {
			t.Errorf("%q: got %q", heading, unit)
		}
	}
}
