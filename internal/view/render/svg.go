package render

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"html"
	"image"
	"image/color"
	"io"
)

type svgSurface struct{ out bytes.Buffer }

func newSVG(width, height float64) *svgSurface {
	s := &svgSurface{}
	s.printf(`<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" `+
		`width="%[1]gpt" height="%[2]gpt" viewBox="0 0 %[1]g %[2]g" stroke-linecap="round" stroke-linejoin="round" `+
		`font-family="Liberation Sans, Arial, Helvetica, sans-serif">`+"\n", width, height)
	s.fill(box{0, 0, width, height}, white)
	return s
}

func (s *svgSurface) printf(format string, args ...any) { fmt.Fprintf(&s.out, format, args...) }

// paint gives the attributes that colour a "fill" or a "stroke".
func paint(part string, c color.NRGBA) string {
	if c.A == 255 {
		return fmt.Sprintf(`%s="%s"`, part, hex(c))
	}
	return fmt.Sprintf(`%[1]s="%[2]s" %[1]s-opacity="%.2[3]f"`, part, hex(c), float64(c.A)/255)
}

func (s *svgSurface) stroke(lines [][]point, with pen) {
	if len(lines) == 0 {
		return
	}
	s.printf(`<path fill="none" %s stroke-width="%.2f" `, paint("stroke", with.colour), with.width)
	if with.dash > 0 {
		s.printf(`stroke-dasharray="%.2f %.2f" `, with.dash, with.gap())
	}
	s.printf(`d="`)
	for _, line := range lines {
		command := 'M'
		for _, p := range line {
			s.printf("%c%.2f %.2f", command, p.x, p.y)
			command = 'L'
		}
	}
	s.printf("\"/>\n")
}

func (s *svgSurface) discs(centres []point, radius float64, colour color.NRGBA) {
	s.printf("<g %s>", paint("fill", colour))
	for _, p := range centres {
		s.printf(`<circle cx="%.2f" cy="%.2f" r="%.2f"/>`, p.x, p.y, radius)
	}
	s.printf("</g>\n")
}

func placed(area box) string {
	return fmt.Sprintf(`x="%.2f" y="%.2f" width="%.2f" height="%.2f"`, area.left, area.top, area.width(), area.height())
}

func (s *svgSurface) fill(area box, colour color.NRGBA) {
	s.printf("<rect %s %s/>\n", placed(area), paint("fill", colour))
}

func (s *svgSurface) polygon(corners []point, colour color.NRGBA) {
	s.printf(`<polygon %s points="`, paint("fill", colour))
	for _, p := range corners {
		s.printf("%.2f,%.2f ", p.x, p.y)
	}
	s.printf("\"/>\n")
}

func (s *svgSurface) text(anchor point, text string, style textStyle) {
	s.printf(`<text x="%.2f" y="%.2f" font-size="%.4g"`, anchor.x, anchor.y, style.size)
	if style.ink() != black {
		s.printf(" %s", paint("fill", style.ink()))
	}
	switch style.align {
	case centred:
		s.printf(` text-anchor="middle"`)
	case flushRight:
		s.printf(` text-anchor="end"`)
	}
	if style.upwards {
		s.printf(` transform="rotate(-90 %.2f %.2f)"`, anchor.x, anchor.y)
	}
	s.printf(">")
	rise := 0.0
	for _, r := range runs(oneLine(text)) {
		next, slant := r.rise(style.size), ""
		if r.italic {
			slant = ` font-style="italic"`
		}
		if next != rise || r.level != 0 || r.italic {
			s.printf(`<tspan dy="%.2f" font-size="%.4g"%s>%s</tspan>`, rise-next, r.size(style.size), slant, html.EscapeString(r.text))
		} else {
			s.out.WriteString(html.EscapeString(r.text))
		}
		rise = next
	}
	s.printf("</text>\n")
}

func (s *svgSurface) raster(area box, paint func(width, height int) *image.RGBA) {
	s.printf(`<image %s preserveAspectRatio="none" xlink:href="data:image/png;base64,%s"/>`+"\n",
		placed(area), base64.StdEncoding.EncodeToString(encodePNG(paint(printSize(area)), pngDots)))
}

func (s *svgSurface) finish(w io.Writer) error {
	s.printf("</svg>\n")
	_, err := s.out.WriteTo(w)
	return err
}
