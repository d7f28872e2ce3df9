package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// WriteLaTeX writes a tabular that needs no package. The warnings stand above it as comments.
func (p Paper) WriteLaTeX(w io.Writer) error {
	var out strings.Builder
	for _, warning := range p.Warnings {
		fmt.Fprintf(&out, "%% Warning: %s\n", latexText(warning))
	}
	fmt.Fprintf(&out, "\\begin{tabular}{l%sl}\n\\hline\nParameter", strings.Repeat("l", len(p.Columns)))
	for _, column := range p.Columns {
		out.WriteString(" & " + latexText(column))
	}
	out.WriteString(" & Unit \\\\\n\\hline\n")
	for _, row := range p.Rows {
		if row.Ruled {
			out.WriteString("\\hline\n")
		}
		out.WriteString(cmp.Or(latexLabel(row.Label), latexName(row.Name)))
		var units []string
		for _, cell := range row.Cells {
			if cell.Value == nil && len(row.Cells) > 1 {
				out.WriteString(" & ")
				continue
			}
			out.WriteString(" & " + latexValue(cell))
			units = append(units, cell.Unit)
		}
		// Where the columns' units differ, all stand in their order.
		if len(slices.Compact(slices.Clone(units))) == 1 {
			units = units[:1]
		}
		fmt.Fprintf(&out, " & %s \\\\\n", latexText(strings.Join(units, ", ")))
	}
	out.WriteString("\\hline\n\\end{tabular}\n")
	_, err := io.WriteString(w, out.String())
	return err
}

// latexLabel keeps what stands between dollar signs as the recipe has it. The rest is text.
func latexLabel(label string) string {
	parts := strings.Split(label, "$")
	for i := 0; i < len(parts); i += 2 {
		parts[i] = latexText(parts[i])
	}
	return strings.Join(parts, "$")
}

func latexValue(row Row) string {
	rounded := row.Rounded()
	text := rounded.Value
	if rounded.Stderr != "" {
		text += ` \pm ` + rounded.Stderr
		if rounded.Power != 0 {
			text = "(" + text + ")"
		}
	}
	if rounded.Power != 0 {
		text += fmt.Sprintf(` \times 10^{%d}`, rounded.Power)
	}
	if text != "" {
		text = "$" + text + "$"
	}
	if row.Fixed || row.Doubtful() {
		text += " (" + row.Status() + ")"
	}
	return text
}

// symbols are how papers write the models' parameters.
var symbols = map[string]string{
	"EJ": `E_J`, "EC": `E_C`, "EL": `E_L`, "fr": `f_r`, "Lr": `L_r`, "Cr": `C_r`, "g": `g`, "d": `d`, "ng": `n_g`,
	"alpha": `\alpha`, "beta": `\beta`, "delta": `\Delta`, "a_minus": `A_-`, "a_plus": `A_+`, "ip": `I_p`,
	"b": `b`, "f01": `f_{01}`, "chi": `\chi`, "f01_max": `f_{01}^\mathrm{max}`, "C_a": `C_a`, "C_b": `C_b`,
	"C_alpha": `C_\alpha`, "C_beta": `C_\beta`,
	"Ic_a": `I_{c,a}`, "Ic_b": `I_{c,b}`, "Ic_alpha": `I_{c,\alpha}`, "Ic_beta": `I_{c,\beta}`,
}

func latexName(name string) string {
	if symbol, ok := symbols[name]; ok {
		return "$" + symbol + "$"
	}
	return latexText(name)
}

// latexEscapes holds the characters that TeX would act on, or that pdfLaTeX cannot set as they are.
// Brackets and the star are here because the \\ that ends the row before would take them as its arguments.
var latexEscapes = map[rune]string{
	'\\': `\textbackslash{}`, '{': `\{`, '}': `\}`, '$': `\$`, '&': `\&`, '#': `\#`, '%': `\%`, '_': `\_`,
	'^': `\textasciicircum{}`, '~': `\textasciitilde{}`, '<': `\textless{}`, '>': `\textgreater{}`, '|': `\textbar{}`,
	'[': `{[}`, ']': `{]}`, '*': `{*}`, '`': `\textasciigrave{}`,
	'µ': `$\mu$`, 'μ': `$\mu$`, 'Ω': `$\Omega$`, 'Φ': `$\Phi$`, 'φ': `$\varphi$`, 'ϕ': `$\phi$`, 'π': `$\pi$`, 'Δ': `$\Delta$`,
	'α': `$\alpha$`, 'β': `$\beta$`, 'ε': `$\varepsilon$`, 'σ': `$\sigma$`, 'ω': `$\omega$`, '→': `$\to$`, '−': `$-$`, '⁻': `$^-$`,
}

func latexText(text string) string {
	var out strings.Builder
	for _, r := range norm.NFC.String(text) {
		if escape, ok := latexEscapes[r]; ok {
			out.WriteString(escape)
		} else if digit := slices.Index([]rune("₀₁₂₃₄₅₆₇₈₉"), r); digit >= 0 {
			fmt.Fprintf(&out, "$_%d$", digit)
		} else if unicode.IsControl(r) || unicode.IsSpace(r) {
			out.WriteByte(' ')
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}
