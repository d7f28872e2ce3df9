package predict

import "strings"

// A Kind is a sort of quantity. Tables list them in this order, and a picture has a panel for each.
type Kind int

// The kinds.
const (
	KindSetting Kind = iota // the bias, a control, a flux or an offset charge
	KindFrequency
	KindAnharmonicity
	KindDressed
	KindShift // chi, a ZZ, or a charge dispersion
	KindSlope
	KindCurvature
	KindElement // of the charge or the phase
	KindLine
)

// KindOf tells a quantity's kind from its name and unit.
func KindOf(name, unit string) Kind {
	stem, _, _ := strings.Cut(name, "_")
	switch {
	case strings.Contains(name, "->"):
		return KindLine
	case stem == "curvature":
		return KindCurvature
	case strings.HasPrefix(unit, gigahertz+"/"):
		return KindSlope
	case stem == "n01" || stem == "phi01":
		return KindElement
	case unit != gigahertz || name == biasName:
		return KindSetting
	case stem == "anharmonicity":
		return KindAnharmonicity
	case stem == "chi" || stem == "zz" || strings.HasPrefix(name, dispersionName):
		return KindShift
	case strings.HasSuffix(name, "_dressed"):
		return KindDressed
	}
	return KindFrequency
}
