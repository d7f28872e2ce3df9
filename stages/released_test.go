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
	request, loaded := reflect.TypeOf(stages.LoadRequest).Out(0), reflect.TypeOf(stages.StarterRecipe).In(2).Elem()
	if !request.Implements(reflect.TypeFor[interface{ Settings() []string }]()) {
		t.Errorf("%v has lost its method Settings", request)
	}
	for moved, fields := range map[reflect.Type]string{
		reflect.TypeOf(stages.ContourResult{}.Contours).Elem(): "ID:int Length:int Cells:int Peak:float64 SNR:float64 " +
			"BiasMin:float64 BiasMax:float64 BiasMean:float64 FreqMin:float64 FreqMax:float64 FreqMean:float64 " +
			"Slope:float64 Curvature:float64",
		view: "Stage:string XLabel:string YLabel:string Layers:[]report.Layer Contours:[]report.Contour " +
			"FactNames:[]string Points:[]report.Points ContoursLeftOut:int",
		request: "Bias:string Frequency:string Signal:string BiasUnit:string FrequencyUnit:string Part:string " +
			"Rows:string Select:map[string]string BiasFile:string FrequencyFile:string BiasRange:*[2]float64 " +
			"FrequencyRange:*[2]float64 FrequencyOffset:string Run:int Pixels:*[4]int Sheet:string KeepFill:bool " +
			"Propose:bool NeverLow:bool",
		loaded: "Map:*spectrum.Map Format:string UnitFrom:string Missing:int Notes:[]string Offset:float64",
	} {
		for want := range strings.FieldsSeq(fields) {
			name, kind, _ := strings.Cut(want, ":")
			if field, ok := moved.FieldByName(name); !ok || field.Type.String() != kind {
				t.Errorf("%v has lost its field %s %s", moved, name, kind)
			}
		}
	}
}
