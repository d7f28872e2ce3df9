package suggest

import "testing"

func TestUnknown(t *testing.T) {
	known := []string{"freq_mean", "freq_min", "EJ", "height"}
	for name, want := range map[string]string{
		"freq_maen": `unknown key "freq_maen"; did you mean "freq_mean"?`,
		"ej":        `unknown key "ej"; did you mean "EJ"?`,
		"colour":    `unknown key "colour"; choose from EJ, freq_mean, freq_min, height`,
	} {
		if got := Unknown("key", name, known).Error(); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}
