package render

import (
	"bytes"
	"image"
	"image/color"
	"io"
	"strconv"
	"time"

	"codeberg.org/go-fonts/liberation/liberationsansitalic"
	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"codeberg.org/go-pdf/fpdf"
)

type pdfSurface struct {
	doc *fpdf.Fpdf
	// widths are those of the rasters so far. fpdf orders images by width alone, and equal ones at random.
	widths    map[int]bool
	hasItalic bool
}

func newPDF(width, height float64) *pdfSurface {
	doc := fpdf.NewCustom(&fpdf.InitType{UnitStr: "pt", Size: fpdf.SizeType{Wd: width, Ht: height}})
	doc.SetCatalogSort(true)
	doc.SetCreationDate(time.Unix(0, 0).UTC())
	doc.SetModificationDate(time.Unix(0, 0).UTC())
	doc.SetProducer("fluxtrace", false)
	// fpdf writes into the font's bytes as it takes a subset.
	doc.AddUTF8FontFromBytes("LiberationSans", "", bytes.Clone(liberationsansregular.TTF))
	doc.AddPage()
	doc.SetFont("LiberationSans", "", labelSize)
	doc.SetLineCapStyle("round")
	doc.SetLineJoinStyle("round")
	return &pdfSurface{doc: doc, widths: map[int]bool{}}
}

func (s *pdfSurface) use(c color.NRGBA) {
	s.doc.SetDrawColor(int(c.R), int(c.G), int(c.B))
	s.doc.SetTextColor(int(c.R), int(c.G), int(c.B))
	s.doc.SetFillColor(int(c.R), int(c.G), int(c.B))
	opacity := float64(c.A) / 255
	if current, _ := s.doc.GetAlpha(); current != opacity {
		s.doc.SetAlpha(opacity, "Normal")
	}
}

func (s *pdfSurface) stroke(lines [][]point, with pen) {
	if len(lines) == 0 {
		return
	}
	s.use(with.colour)
	s.doc.SetLineWidth(with.width)
	if with.dash > 0 {
		s.doc.SetDashPattern([]float64{with.dash, with.gap()}, 0)
		defer s.doc.SetDashPattern(nil, 0)
	}
	for _, line := range lines {
		s.doc.MoveTo(line[0].x, line[0].y)
		for _, p := range line[1:] {
			s.doc.LineTo(p.x, p.y)
		}
	}
	s.doc.DrawPath("D")
}

// discs draws lines of no length, whose round ends make discs at a fraction of the bytes that curves take.
func (s *pdfSurface) discs(centres []point, radius float64, colour color.NRGBA) {
	lines := make([][]point, len(centres))
	for i, p := range centres {
		lines[i] = []point{p, {p.x + 0.01, p.y}}
	}
	s.stroke(lines, pen{colour: colour, width: 2 * radius})
}

func (s *pdfSurface) fill(area box, colour color.NRGBA) {
	s.use(colour)
	s.doc.Rect(area.left, area.top, area.width(), area.height(), "F")
}

func (s *pdfSurface) polygon(corners []point, colour color.NRGBA) {
	s.use(colour)
	points := make([]fpdf.PointType, len(corners))
	for i, p := range corners {
		points[i] = fpdf.PointType{X: p.x, Y: p.y}
	}
	s.doc.Polygon(points, "F")
}

// font embeds the italic only in a file that uses it.
func (s *pdfSurface) font(r run, base float64) {
	slant := ""
	if r.italic {
		slant = "I"
	}
	if r.italic && !s.hasItalic {
		s.doc.AddUTF8FontFromBytes("LiberationSans", slant, bytes.Clone(liberationsansitalic.TTF))
		s.hasItalic = true
	}
	s.doc.SetFont("LiberationSans", slant, r.size(base))
}

func (s *pdfSurface) text(anchor point, text string, style textStyle) {
	s.use(style.ink())
	if style.upwards {
		s.doc.TransformBegin()
		defer s.doc.TransformEnd()
		s.doc.TransformRotate(90, anchor.x, anchor.y)
	}
	x := anchor.x - style.align*textWidth(text, style.size)
	for _, r := range runs(text) {
		s.font(r, style.size)
		s.doc.Text(x, anchor.y-r.rise(style.size), spelt(r.text))
		x += r.width(style.size)
	}
}

func (s *pdfSurface) raster(area box, paint func(width, height int) *image.RGBA) {
	width, height := printSize(area)
	for s.widths[width] {
		width++
	}
	s.widths[width] = true
	name, options := strconv.Itoa(width), fpdf.ImageOptions{ImageType: "png"}
	s.use(black)
	s.doc.RegisterImageOptionsReader(name, options, bytes.NewReader(encodePNG(paint(width, height), pngDots)))
	s.doc.ImageOptions(name, area.left, area.top, area.width(), area.height(), false, options, 0, "")
}

func (s *pdfSurface) finish(w io.Writer) error {
	var out bytes.Buffer
	if err := s.doc.Output(&out); err != nil {
		return err
	}
	// fpdf always writes dates. Spaces in their place keep the file's table of offsets true.
	file := out.Bytes()
	for _, key := range []string{"/CreationDate", "/ModDate"} {
		entry := []byte(key + " (D:19700101000000)")
		if at := bytes.LastIndex(file, entry); at >= 0 {
			copy(file[at:], bytes.Repeat([]byte{' '}, len(entry)))
		}
	}
	_, err := w.Write(file)
	return err
}
