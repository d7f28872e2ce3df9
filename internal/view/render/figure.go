package render

import "fluxtrace/internal/spectrum"

// A Figure describes a picture as plain data. All its text is drawn as it is, unless it comes from Typeset.
type Figure struct {
	Title string
	// Panels fill a grid row by row. A nil panel leaves its cell empty.
	Panels  []*Panel
	Columns int // 0 means 1
	// RowWeights are the rows' relative heights; nil means equal.
	RowWeights []float64
	// ShareX gives each column one x range, labelled on the bottom row only.
	ShareX bool
	// PanelWidth and PanelHeight size the axes of the tallest row, in points; 0 suits them to the grid.
	PanelWidth, PanelHeight float64
	// Print, if set, gives the page's size. Only the first panel is then drawn, and no title.
	Print *Print
}

// A Panel is one pair of axes. Its image lies at the bottom, then masks, series and notes in their order.
type Panel struct {
	Title  string
	X, Y   Axis
	Image  *Image
	Masks  []Mask
	Series []Series
	Notes  []Note
}

// An Axis takes its range from the image if there is one, and otherwise from the series.
type Axis struct {
	Label, Unit string
	Min, Max    float64 // used where Min < Max
	Log         bool
	Integer     bool     // ticks at whole numbers only
	Names       []string // in place of numbers, for the places 0, 1, 2 and so on
	Bare        bool     // no numbers at the ticks, as inside a corner plot
}

// An Image is a field on a grid that may be uneven. Its At, and that of its masks, is called from several goroutines.
type Image struct {
	X, Y        []float64              // cell centres, ascending
	At          func(i, j int) float64 // the value at X[i], Y[j]; NaN is left blank
	Label, Unit string                 // of the colour bar; there is none without a label
	Grey        bool                   // a backdrop for coloured series
	Colours     string                 // one of ColourMaps, where it is not Grey; empty for viridis from low to high
	// Windows, if set, are the measured stretches of each X. They are drawn as strips, and all else stays blank.
	Windows  [][]spectrum.Window
	Min, Max float64 // colour range, used where Min < Max; otherwise it is found robustly
}

// A Mask tints cells of the panel's image.
type Mask struct {
	Name   string // legend entry, if any
	Colour Colour
	At     func(i, j int) bool
}

// A Series is a set of points. NaN breaks a curve.
type Series struct {
	Name   string // legend entry, if any
	Style  Style
	Colour Colour
	X, Y   []float64
	YErr   []float64 // optional error bars, or a curve's error band
	Width  float64   // of a curve, in points; 0 suits it to the panel
	Tagged bool      // the name stands beside the curve, not in the legend
}

// A Note is text at a place in the data.
type Note struct {
	X, Y    float64
	Text    string
	Centred bool // it stands on its place, not beside it
}

// Style is how a series is drawn.
type Style int

// The styles. Bars stand on zero and are centred on X. Over an image, Dots become Rings, through which it shows.
const (
	Curve Style = iota
	Dashed
	Dots
	Crosses
	CurveWithDots
	Bars
	Rings
)

// A Colour is a position in a palette that colour-blind readers can tell apart, or one of the constants.
type Colour int

// Colours with a meaning.
const (
	Neutral Colour = -1 // guides, and things left unassigned
	Alert   Colour = -2 // outliers, and pixels lost
	White   Colour = -3
	Black   Colour = -4
)
