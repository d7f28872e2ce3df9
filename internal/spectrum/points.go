package spectrum

// A Point is the position of a line at one bias. All its numbers are finite.
type Point struct {
	Line      string // such as "0->1"; empty for a peak that has no line yet
	Bias      float64
	Frequency float64 // GHz
	Sigma     float64 // estimated error of Frequency; 0 for an exact point
	Width     float64 // full width at half maximum in GHz; 0 where unknown
	SNR       float64 // height over the noise, negative for a dip; 0 where unknown
	Scan      int     `json:",omitempty"` // which scan it is from, in a list that joins several
}

// Points are line positions, with what a fit must know about how they were found.
type Points struct {
	List               []Point
	BiasName, BiasUnit string
	// Sweep is the lowest and highest bias of the map that the points are from, and zero where there was none.
	Sweep [2]float64
	// Blur is the Gaussian width of the smoothing behind the points, in the axes' units. It correlates the errors
	// of neighbours. It is zero for points that were found one bias at a time.
	Blur struct{ Bias, Frequency float64 }
	// Filtered says that the points are the filter's extrema, which it shifts where lines curve or come close.
	Filtered bool
}

// MiddleBias returns the middle of BiasRange.
func (p *Points) MiddleBias() float64 {
	low, high := p.BiasRange()
	return (low + high) / 2
}

// BiasRange returns the ends of the sweep, or else of the points.
func (p *Points) BiasRange() (low, high float64) {
	low, high = p.Sweep[0], p.Sweep[1]
	if low == high && len(p.List) > 0 {
		low, high = p.List[0].Bias, p.List[0].Bias
		for _, point := range p.List {
			low, high = min(low, point.Bias), max(high, point.Bias)
		}
	}
	return low, high
}
