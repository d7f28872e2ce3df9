package stages

import (
	"context"

	"fluxtrace/internal/spectrum"
)

// starterPeaks returns a map's peaks. They need no clean stage: the finder takes away what the biases share.
func starterPeaks(ctx context.Context, m *spectrum.Map) (peaks []spectrum.Point, background string, err error) {
	// A map without peaks still gets its recipe, whose run says that there are none.
	points, _, _ := (&FindPeaks{}).find(ctx, m)
	return points.List, "", ctx.Err()
}
