// Package journal composes a fit over its map as a journal prints it.
package journal

import "fluxtrace/internal/view/render"

// The words of a Style.
const (
	Auto    = "auto"
	All     = "all"
	Left    = "left"
	Right   = "right"
	None    = "none"
	PerBias = "per-bias"
	ByLine  = "by-line"
	Bias    = "bias"
)

var curveColours = map[string]render.Colour{"white": render.White, "black": render.Black, "red": render.Alert}

// A Style holds the checked settings of the figure stage, which documents them.
type Style struct {
	Width, Height, FontSize             float64
	X                                   string
	XRange, FrequencyRange, ColourRange []float64
	XLabel, FrequencyLabel, SignalLabel string
	Colours, Background                 string
	Curves, CurveColour                 string
	CurveWidth                          float64
	ColourBar, Dashed, Names, Points    bool
	Scan                                int
}
