package editor

import (
	"embed"
	"html/template"
	"net/http"
	"sync"

	"fluxtrace/internal/view/report"
)

//go:embed assets/*.js assets/*.css assets/*.html
var assets embed.FS

var page = sync.OnceValue(func() *template.Template { return template.Must(template.ParseFS(assets, "assets/editor.html")) })

var frame = sync.OnceValue(func() report.Frame {
	return report.MapFrame(assets, []string{"editor.css"},
		[]string{"server.js", "backdrop.js", "lines.js", "selection.js", "strips.js", "cursor.js", "board.js",
			"sliders.js", "circuit.js", "notes.js", "main.js"})
})

// servePage sends one document that loads nothing. It holds no text of the user's: that comes later, as data.
func servePage(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", frame().Policy+"; connect-src 'self'; frame-ancestors 'none'")
	_ = page().Execute(w, frame()) // it fails only if the browser has gone
}
