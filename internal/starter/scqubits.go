package starter

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// The SI fixes these exactly.
const (
	planck         = 6.62607015e-34
	electronCharge = 1.602176634e-19
	reducedFlux    = planck / (4 * math.Pi * electronCharge) // Φ0/2π
)

var (
	scqubitsHead   = regexp.MustCompile(`^(?:branches\s*:|nodes\s*:\s*\d+)?$`)
	scqubitsBranch = regexp.MustCompile(`^-\s*\[([^\[\]]*)\]$`)
	scqubitsValue  = regexp.MustCompile(
		`^(?:(\w+)\s*=\s*)?([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*([TGMkmuµμnpf]?)(J|eV|A|H)$`)
	scqubitsFlux = regexp.MustCompile(`\bflux\s*=`)
)

// fromScqubits rewrites a circuit file of scqubits as a netlist, line for line. That program reads each line by
// itself, so its files need not be YAML. Any other text comes back as it is.
func fromScqubits(text string) string {
	lines := strings.Split(text, "\n")
	branches := make([][]string, len(lines))
	ours := false
	for i, line := range lines {
		line, _, _ = strings.Cut(line, "#")
		lines[i] = strings.TrimSpace(line)
		parts := scqubitsBranch.FindStringSubmatch(lines[i])
		if parts == nil && !scqubitsHead.MatchString(lines[i]) {
			return text
		}
		if parts != nil {
			for item := range strings.SplitSeq(parts[1], ",") {
				branches[i] = append(branches[i], strings.Trim(item, " \t\"'"))
			}
		}
		ours = ours || scqubitsFlux.MatchString(line)
	}
	// scqubits takes every current as Φ0/2π times an energy, where a netlist's EJ2 in amperes is the term in sin 2p
	// of the current. Only a netlist has flux=.
	for i, items := range branches {
		for k, item := range items {
			if parts := scqubitsValue.FindStringSubmatch(item); parts != nil {
				if unit := parts[4]; unit == "J" || unit == "eV" || isHarmonic(items, k) && !ours {
					items[k] = inGigahertz(parts)
				}
			}
		}
		if items != nil {
			if items[0] == "JJ1" {
				items[0] = "JJ"
			}
			lines[i] = "- [" + strings.Join(items, ", ") + "]"
		}
	}
	return strings.Join(lines, "\n")
}

// isHarmonic reports whether an item of a branch is the energy of a junction's second or later cosine.
func isHarmonic(items []string, k int) bool {
	const first = 3 // after the kind and the nodes
	order, _ := strconv.Atoi(strings.TrimPrefix(items[0], "JJ"))
	return k > first && k < first+order
}

// inGigahertz rewrites a match of scqubitsValue.
func inGigahertz(parts []string) string {
	name, prefix, unit := parts[1], parts[3], parts[4]
	number, err := strconv.ParseFloat(parts[2], 64)
	if err != nil {
		return parts[0]
	}
	number *= math.Pow10(map[string]int{"T": 12, "G": 9, "M": 6, "k": 3, "m": -3, "u": -6, "µ": -6, "μ": -6,
		"n": -9, "p": -12, "f": -15}[prefix])
	joules := map[string]float64{
		"J": number, "eV": number * electronCharge, "A": number * reducedFlux, "H": reducedFlux * reducedFlux / number,
	}[unit]
	return strings.TrimPrefix(fmt.Sprintf("%s=%.12g", name, joules/planck/1e9), "=")
}
