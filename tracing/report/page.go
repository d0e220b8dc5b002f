package report

import (
	"bytes"
	_ "embed"
	"fmt"
	"html/template"
	"image/color"
	"io"
)

// Page is a report. All of its strings are shown as text, whatever they hold.
type Page struct {
	Title    string
	Text     string
	Sections []Section
}

// Section is a heading, a paragraph and a legend above some panels.
type Section struct {
	Title  string
	Text   string
	Legend []Key
	// Panels stand side by side, as far as there is room.
	Panels []Panel
	// Folded shows only the heading, until it is clicked.
	Folded bool
}

// Key is an entry of a legend.
type Key struct {
	Name  string
	Color color.RGBA
}

// Panel is a chart, a table, preformatted text, or several of them.
type Panel struct {
	Title  string
	Legend []Key
	Chart  Chart
	// Table's first row and first column are headings.
	Table [][]string
	Pre   string
	// Wide gives the panel a row of its own.
	Wide bool
}

//go:embed page.html
var pageSource string

func parsePage() (*template.Template, error) {
	return template.New("page").Funcs(template.FuncMap{
		"hex": func(c color.RGBA) string { return fmt.Sprintf("#%02x%02x%02x", c.R, c.G, c.B) },
		// The plotting library escapes every label.
		"svg": func(c Chart) template.HTML { return template.HTML(c.svg) },
	}).Parse(pageSource)
}

// Write writes the page as HTML.
func (p *Page) Write(w io.Writer) error {
	page, err := parsePage()
	if err != nil {
		return err
	}
	var html bytes.Buffer
	if err := page.Execute(&html, p); err != nil {
		return err
	}
	_, err = w.Write(bytes.ToValidUTF8(html.Bytes(), []byte("\uFFFD")))
	return err
}
