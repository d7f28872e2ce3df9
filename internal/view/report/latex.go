package report

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// WriteLaTeX writes a tabular that needs no package. The warnings stand above it as comments.
func (t Table) WriteLaTeX(w io.Writer) error {
	var out strings.Builder
	for _, warning := range t.Warnings {
		fmt.Fprintf(&out, "%% Warning: %s\n", latexText(warning))
	}
	out.WriteString("\\begin{tabular}{lll}\n\\hline\nParameter & Value & Unit \\\\\n\\hline\n")
	for i, row := range t.Rows {
		if i > 0 && row.Derived && !t.Rows[i-1].Derived {
			out.WriteString("\\hline\n")
		}
		fmt.Fprintf(&out, "%s & %s & %s \\\\\n", latexName(row.Name), latexValue(row), latexText(row.Unit))
	}
	out.WriteString("\\hline\n\\end{tabular}\n")
	_, err := io.WriteString(w, out.String())
	return err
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
	"b": `b`, "f01_max": `f_{01}^\mathrm{max}`, "C_a": `C_a`, "C_b": `C_b`, "C_alpha": `C_\alpha`, "C_beta": `C_\beta`,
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
