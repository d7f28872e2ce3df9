package stages_test

import (
	"reflect"
	"strings"
	"testing"

	"fluxtrace/stages"
)

// These internal types are reached through exported names, and have moved since the release. .ci/api-moves excuses the
// move, so apidiff no longer looks inside them.
func TestMovedTypesKeepTheirFields(t *testing.T) {
	view := reflect.TypeOf(stages.ReportViews).Out(0).Elem()
	for moved, fields := range map[reflect.Type]string{
		reflect.TypeOf(stages.ContourResult{}.Contours).Elem(): "ID:int Length:int Cells:int Peak:float64 SNR:float64 " +
			"BiasMin:float64 BiasMax:float64 BiasMean:float64 FreqMin:float64 FreqMax:float64 FreqMean:float64 " +
			"Slope:float64 Curvature:float64",
		view: "Stage:string XLabel:string YLabel:string Layers:[]report.Layer Contours:[]report.Contour " +
			"FactNames:[]string Points:[]report.Points ContoursLeftOut:int",
	} {
		for want := range strings.FieldsSeq(fields) {
			name, kind, _ := strings.Cut(want, ":")
			if field, ok := moved.FieldByName(name); !ok || field.Type.String() != kind {
				t.Errorf("%v has lost its field %s %s", moved, name, kind)
			}
		}
	}
}
