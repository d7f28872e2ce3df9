package report

import (
	"bufio"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"html/template"
	"io"
	"io/fs"
	"net/url"
	"strings"
	"sync"

	"fluxtrace/internal/view/render"
)

//go:embed assets
var assets embed.FS

// templates are parsed on first use, so that commands without a report do not wait for them.
var templates = sync.OnceValue(func() *template.Template {
	functions := template.FuncMap{"link": link, "minus": func(s string) string { return strings.Replace(s, "-", "−", 1) }}
	return template.Must(template.New("").Funcs(functions).ParseFS(assets, "assets/*.html"))
})

// link addresses a file by its path from the page, whatever characters the path holds.
func link(path string) string {
	parts := strings.Split(path, "/")
	for i, part := range parts {
		parts[i] = url.PathEscape(part)
	}
	return "./" + strings.Join(parts, "/")
}

// A Frame is what every page has around its content.
type Frame struct {
	Title, Fingerprint string
	Style              template.CSS
	Script             template.JS
	// Policy lets the browser run the page's own script and nothing else, and load nothing.
	Policy string
}

func newFrame(title, style, script string) Frame {
	sum := sha256.Sum256([]byte(script))
	return Frame{
		Title: title, Style: template.CSS(joined(assets, "page.css") + style), Script: template.JS(script),
		Policy: "default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'; " +
			"script-src 'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'",
	}
}

// mapScript draws maps, and what lies on them, in the figures' colours.
func mapScript() string {
	palette, _ := json.Marshal(render.PagePalette()) // it holds only text
	return joined(assets, "plot.js", "field.js", "marks.js") + "const PALETTE = " + string(palette) + ";\n"
}

// MapFrame is for another page that shows maps as a report does. Its own styles and scripts are in assets/ of files.
func MapFrame(files fs.FS, styles, scripts []string) Frame {
	return newFrame("", joined(files, styles...), mapScript()+joined(files, scripts...))
}

func joined(files fs.FS, names ...string) string {
	var text strings.Builder
	for _, name := range names {
		content, err := fs.ReadFile(files, "assets/"+name)
		if err != nil {
			panic("report: " + err.Error())
		}
		text.Write(content)
	}
	// A browser hashes a script after making its line ends plain.
	return strings.ReplaceAll(text.String(), "\r", "")
}

func execute[Data any](w io.Writer, name string, data Data) error {
	buffered := bufio.NewWriterSize(w, 1<<16)
	if err := templates().ExecuteTemplate(buffered, name, data); err != nil {
		return err
	}
	return buffered.Flush()
}
