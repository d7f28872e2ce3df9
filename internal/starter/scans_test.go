package starter

import (
	"testing"

	"fluxtrace/physics"
)

func TestNarrowScansKeepTheTwoPhotonLineWhereItCanBeInView(t *testing.T) {
	model, _ := physics.Lookup("transmon-resonator")
	resonator := scan{low: 7.195, high: 7.21, unnamed: true}
	for low, inView := range map[float64]bool{5.2: true, 5.48: false} {
		s := Scans{scans: []scan{{low: low, high: 5.5, unnamed: true}, resonator}}
		sought := s.linesFor(physics.Circuit{Model: model})
		if (len(sought.photons) > 1) != inView || (sought.names == nil) != inView {
			t.Errorf("a scan from %g to 5.5 GHz gives %+v", low, sought)
		}
	}
}
