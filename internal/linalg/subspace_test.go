package linalg

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// diagonal is an operator whose eigenvalues are plain to see. A random start knows nothing of that.
type diagonal []float64

func (d diagonal) Size() int        { return len(d) }
func (d diagonal) Ceiling() float64 { return slices.Max(d) }

func (d diagonal) Apply(alpha, shift float64, x []float64, beta float64, y []float64) {
	floats.Scale(beta, y)
	AddDiagonal(y, alpha, d, shift, x)
}

func diagonalOf(n int, value func(i float64) float64) diagonal {
	d := make(diagonal, n)
	for i := range d {
		d[i] = value(float64(i))
	}
	return d
}

func startedTeam(t *testing.T) *Team {
	var team Team
	team.Start(t.Context(), false)
	return &team
}

func lowestOf(t *testing.T, op Operator, count int, tolerance float64) (*Subspace, error) {
	var s Subspace
	s.Seed(op.Size(), BlockWidth(count))
	s.Shake(0, 1)
	if _, err := s.Measure(startedTeam(t), op, count); err != nil {
		return nil, err
	}
	return &s, s.Converge(startedTeam(t), op, count, tolerance)
}

func TestSubspaceFindsAwkwardSpectra(t *testing.T) {
	for name, value := range map[string]func(float64) float64{
		"even":                   func(i float64) float64 { return i - 300 },
		"sixfold":                func(i float64) float64 { return math.Floor(i / 6) },
		"wider than the block":   func(i float64) float64 { return math.Floor((i + 17) / 20) },
		"a cluster at the cut":   func(i float64) float64 { return math.Floor((i+17)/20) + 1e-5*i },
		"one far below the rest": func(i float64) float64 { return i - 1e3*(1-min(i, 1)) },
		"steep":                  func(i float64) float64 { return i * i },
		"tiny":                   func(i float64) float64 { return i * 1e-20 },
	} {
		op := diagonalOf(600, value)
		s, err := lowestOf(t, op, 5, 1e-8)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if miss := floats.Distance(s.Values[:5], op[:5], math.Inf(1)); !(miss < 1e-12*op.Ceiling()) {
			t.Errorf("%s: off by %g", name, miss)
		}
	}
}

func TestSubspaceSaysWhenItFails(t *testing.T) {
	if _, err := lowestOf(t, diagonalOf(100, math.Sqrt), 3, 1e-30); !errors.Is(err, ErrNoConvergence) {
		t.Errorf("a tolerance below rounding gave %v", err)
	}
	if _, err := lowestOf(t, diagonalOf(100, func(i float64) float64 { return i * 1e300 }), 3, 1e-8); !errors.Is(err, ErrNotFinite) {
		t.Errorf("overflow gave %v", err)
	}
}

func TestResolveInvertsAboveItsFloor(t *testing.T) {
	op, x := diagonalOf(500, func(i float64) float64 { return 10 + i }), New(500, 3)
	for i := range x.Rows {
		x.Set(i, 1, 1)
	}
	startedTeam(t).Resolve(x, op, 4, 10, 1e-6)
	for i, d := range op {
		if miss := math.Abs(x.At(i, 1)*(d-4) - 1); !(miss < 1e-6) {
			t.Fatalf("off by %g at the eigenvalue %v", miss, d)
		}
	}
}

func TestBasisKeepsWhatIsNewAndStaysOrthonormal(t *testing.T) {
	const n = 1100
	rng, team := rand.New(rand.NewPCG(8, 8)), startedTeam(t)
	first := randomMatrix(rng, n, 11)
	first.Normalise()
	// The second block differs from the first by three small directions.
	second := new(Matrix).Copy(first, n, 11)
	second.MulAdd(1e-7, randomMatrix(rng, n, 3), randomMatrix(rng, 3, 11), 1)
	var basis Basis
	var projected Matrix
	for _, block := range []*Matrix{first, second} {
		if err := basis.Extend(team, block, 1e-9); err != nil {
			t.Fatal(err)
		}
		basis.Project(team, diagonalOf(n, func(float64) float64 { return 2 }), &projected)
	}
	if basis.Size() != 14 {
		t.Fatalf("%d vectors, want 14", basis.Size())
	}
	for i := range projected.Rows {
		if projected.Row(i)[i] -= 2; !(floats.Norm(projected.Row(i), 2) < 1e-13) {
			t.Errorf("vector %d is not orthonormal to the others", i)
		}
	}
}
