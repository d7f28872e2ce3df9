package report

import (
	"bufio"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"html/template"
	"io"
	"net/url"
	"strings"
	"sync"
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

// A frame is what every page has around its content.
type frame struct {
	Title, Fingerprint string
	Style              template.CSS
	Script             template.JS
	// Policy lets the browser run the page's own script and nothing else, and load nothing.
	Policy string
}

func newFrame(title string, scripts ...string) frame {
	script := asset(scripts...)
	sum := sha256.Sum256([]byte(script))
	return frame{
		Title: title, Style: template.CSS(asset("page.css")), Script: template.JS(script),
		Policy: "default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'; " +
			"script-src 'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'",
	}
}

func asset(names ...string) string {
	var joined strings.Builder
	for _, name := range names {
		content, err := assets.ReadFile("assets/" + name)
		if err != nil {
			panic("report: " + err.Error())
		}
		joined.Write(content)
	}
	// A browser hashes a script after making its line ends plain.
	return strings.ReplaceAll(joined.String(), "\r", "")
}

func execute[Data any](w io.Writer, name string, data Data) error {
	buffered := bufio.NewWriterSize(w, 1<<16)
	if err := templates().ExecuteTemplate(buffered, name, data); err != nil {
		return err
	}
	return buffered.Flush()
}
