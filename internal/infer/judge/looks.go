package judge

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/survey"
)

// Places alone do not name a line: a transmon's 1->2 fits as 0->2/2 with EC doubled. But one drive, one own width and
// one temperature predict how wide and how bright each line of a scan is. They are unknown, so the evidence is the
// mean over a grid of them.

// looks is what a scan's heights and widths say of a reading.
type looks struct {
	// The terms at the likeliest drive, and what the mean over all drives takes from their sum.
	brightness, widths, occam float64
	drive                     *infer.Drive
	counts                    []Count
}

var (
	// Rabi frequencies, over the lines' own half width.
	rabiRatios = floats.LogSpan(make([]float64, 14), 0.25, 100)
	// Temperatures, as k T / h: from 25 to 200 mK.
	temperatures = floats.LogSpan(make([]float64, 4), usualTemperature/4, 2*usualTemperature)
	// A pulse shows lines of several photons at widths at which a steady drive would not. These multiply the drive for
	// the second photon, in a line's brightness alone.
	boosts = floats.LogSpan(make([]float64, 3), 1, 50)
)

// judgeLooks weighs which lines show, how strongly, and how wide.
func (s *scanReading) judgeLooks() looks {
	if s.sample.Empty && s.part > 0 && s.Drives[0] != nil {
		return s.judgeAbsence(*s.Drives[0])
	}
	if !s.looksTell() {
		return s.withoutDrive()
	}
	main := slices.MaxFunc(s.traces, func(a, b *trace) int { return len(a.spots) - len(b.spots) })
	lines := s.newBrightness()
	// Without a resonator there is nothing else for the drive to reach.
	onModes := []float64{0}
	if slices.ContainsFunc(s.Sights, func(s Sight) bool { return s.withMode > s.element }) {
		onModes = []float64{0, faintElement, 1}
	}
	var drives []infer.Drive
	var widths []float64
	for _, onMode := range onModes {
		for _, ratio := range rabiRatios {
			drive := s.fitDrive(main, ratio, onMode)
			drives, widths = append(drives, drive), append(widths, s.judgeWidths(drive))
		}
	}
	best := looks{brightness: math.Inf(-1)}
	var all []float64
	for k, drive := range drives {
		if widths[k] < slices.Max(widths)-infer.Decisive {
			continue
		}
		for _, drive.Boost = range boosts {
			lines.drive(drive)
			for warmth, temperature := range temperatures {
				drive.Temperature = temperature
				brightness, contrast := lines.judge(warmth, main.contrast(drive))
				all = append(all, widths[k]+brightness)
				if widths[k]+brightness > best.widths+best.brightness {
					best.brightness, best.widths, best.drive = brightness, widths[k], new(drive)
					best.drive.Contrast = contrast
				}
			}
		}
	}
	if best.drive == nil {
		return s.withoutDrive()
	}
	tried := float64(len(drives) * len(temperatures) * len(boosts))
	best.occam = floats.LogSumExp(all) - math.Log(tried) - best.brightness - best.widths
	best.counts = s.expect(*best.drive)
	return best
}

// judgeAbsence weighs a scan without any peak, which tells no drive of its own, under that of the first scan.
func (s *scanReading) judgeAbsence(drive infer.Drive) looks {
	l, lines := looks{counts: s.expect(drive)}, s.newBrightness()
	if lines != nil {
		lines.drive(drive)
		l.brightness, _ = lines.judge(slices.Index(temperatures, drive.Temperature), drive.Contrast)
	}
	return l
}

// looksTell reports whether the peaks have heights and widths that a drive could have made. Those of a table have
// none, and in a simulated map all lines may be drawn alike.
func (s *scanReading) looksTell() bool {
	var strengths, widths []float64
	for _, t := range s.traces {
		if slices.ContainsFunc(t.spots, func(at spot) bool { return at.Strength == 0 || at.Width == 0 }) {
			return false
		}
		if len(t.spots) >= survey.Few {
			strengths = append(strengths, t.mean(func(s stretch) float64 { return s.logStrength }))
			widths = append(widths, t.mean(func(s stretch) float64 { return s.logWidth }))
		}
	}
	if s.Levels == 0 || widths == nil {
		return false
	}
	differ := func(logs []float64) bool { return slices.Max(logs)-slices.Min(logs) > math.Log(alike) }
	return len(widths) == 1 || differ(strengths) || differ(widths)
}

// withoutDrive lets each line show by the usual odds, at any share of its biases.
func (s *scanReading) withoutDrive() looks {
	l := looks{counts: s.found()}
	for _, t := range s.traces {
		rows := t.sum(func(s stretch) float64 { return s.rows })
		visible := t.sum(func(s stretch) float64 { return s.visible })
		odds := t.odds * visible / max(rows, 1)
		if t.spots == nil {
			l.brightness += math.Log(1 - odds*rows/(1+rows))
		} else {
			l.brightness += math.Log(odds) + t.logPattern()
		}
		for _, stretch := range t.stretches {
			for _, line := range stretch.lines {
				l.counts[line].Expected += odds
			}
		}
	}
	return l
}

// found counts the peaks on each line.
func (s *scanReading) found() []Count {
	counts := make([]Count, len(s.Lines))
	for _, t := range s.traces {
		for _, at := range t.spots {
			counts[at.row%len(s.Lines)].Found++
		}
	}
	return counts
}

// expect also counts the peaks that each line should give under a drive.
func (s *scanReading) expect(drive infer.Drive) []Count {
	counts, brightest, shown := s.found(), slices.Repeat([]float64{math.Inf(-1)}, len(s.Lines)), math.Inf(-1)
	for _, t := range s.traces {
		for _, stretch := range t.stretches {
			brightness := logBrightness(drive, t.line.Photons, stretch.typical)
			chance := chanceToShow(brightness)
			for _, l := range stretch.lines {
				counts[l].Expected += chance
				brightest[l] = max(brightest[l], brightness)
			}
			if t.spots != nil {
				shown = max(shown, brightness)
			}
		}
	}
	for l := range counts {
		counts[l].Brighter = brightest[l] > shown
	}
	return counts
}
