package axes

import (
	"errors"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/series"
)

// applyUnits turns the frequencies into GHz, and labels the map.
func (l *Loaded) applyUnits(r *reading) error {
	m := l.Map
	for j, f := range m.Frequency {
		if m.Frequency[j] = r.unit.ToGHz(f) + l.Offset; j > 0 && m.Frequency[j] <= m.Frequency[j-1] ||
			!series.Finite(m.Frequency[j]) {
			return errors.New("the frequencies are too close together, or too large, to be told apart in GHz")
		}
	}
	m.BiasName, m.BiasUnit = array.LabelOf(r.bias.array), array.UnitOf(r.bias.array)
	if given := l.Reading.BiasUnit; given != "" {
		if m.BiasUnit != "" && m.BiasUnit != naming.StandardUnit(given) {
			l.Warn(remark.UnitConflict, "the file gives the bias in %s; `bias_unit: %s` changes its label, not its "+
				"numbers", m.BiasUnit, given)
		}
		m.BiasUnit = given
	}
	l.Reading.BiasUnit = m.BiasUnit
	m.SignalName, m.SignalUnit = array.LabelOf(r.first), array.UnitOf(r.first)
	return nil
}
