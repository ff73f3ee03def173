package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/tilegp/tilegp/dataset"
)

// page builds a table for people. Cells are separated by tabs.
type page struct{ strings.Builder }

func (p *page) line(format string, args ...any) { fmt.Fprintf(p, format+"\n", args...) }

// show prints a result as JSON, or as the page that describe writes.
func show[T any](a *app, result T, describe func(*page)) error {
	a.display.close()
	if a.json {
		encoder := json.NewEncoder(os.Stdout)
		encoder.SetIndent("", "  ")
		return encoder.Encode(result)
	}
	var p page
	describe(&p)
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	if _, err := table.Write([]byte(p.String())); err != nil {
		return err
	}
	return table.Flush()
}

// rowCounts adds to a JSON result what reading the file found.
type rowCounts struct {
	Dropped int `json:"dropped"`
}

func (a *app) warn(notes []string) {
	for _, note := range notes {
		a.log.Warn("note: " + note)
	}
}

// cells is a table whose first row is the header.
type cells [][]string

func figures(values ...float64) (texts []string) {
	for _, value := range values {
		texts = append(texts, strconv.FormatFloat(value, 'g', 4, 64))
	}
	return texts
}

func (p *page) table(rows cells) {
	for _, row := range rows {
		p.line("%s", strings.Join(row, "\t"))
	}
}

// save writes CSV, unless the path is empty.
func (rows cells) save(path string) error {
	if path == "" {
		return nil
	}
	var text strings.Builder
	for _, row := range rows {
		for i, cell := range row {
			text.WriteString(dataset.Cell(cell) + map[bool]string{true: ",", false: "\n"}[i < len(row)-1])
		}
	}
	return writeOutput(path, func(out io.Writer) error { _, err := io.WriteString(out, text.String()); return err })
}
