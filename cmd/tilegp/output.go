package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/tilegp/tilegp/dataset"
)

// page builds a table for people. Cells are separated by tabs.
type page struct{ strings.Builder }

func (p *page) line(format string, args ...any) { fmt.Fprintf(p, format+"\n", args...) }

// warn prints each note once.
func (a *app) warn(notes []string) {
	for _, note := range notes {
		if !slices.Contains(a.warnings, note) {
			a.warnings = append(a.warnings, note)
			a.log.Warn("note: " + note)
		}
	}
}

// show prints a result as JSON, or as the page that describe writes.
func show[T any](a *app, result T, describe func(*page)) error {
	a.display.close()
	if a.json {
		return printJSON(result, a.warnings)
	}
	var p page
	describe(&p)
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	if _, err := table.Write([]byte(p.String())); err != nil {
		return err
	}
	return table.Flush()
}

func printJSON[T any](result T, warnings []string) error {
	object, err := json.Marshal(result)
	if err == nil && warnings != nil {
		object, err = withNotes(object, warnings)
	}
	if err != nil {
		return err
	}
	encoder := json.NewEncoder(os.Stdout)
	encoder.SetIndent("", "  ")
	return encoder.Encode(json.RawMessage(object))
}

// withNotes returns a JSON object whose last key, notes, lists these and any of
// its own. The other keys keep their order.
func withNotes(object []byte, notes []string) ([]byte, error) {
	var own struct{ Notes []string }
	if err := json.Unmarshal(object, &own); err != nil {
		return nil, err
	}
	own.Notes = slices.DeleteFunc(own.Notes, func(note string) bool { return slices.Contains(notes, note) })
	decoder, merged := json.NewDecoder(bytes.NewReader(object)), []byte("{")
	if _, err := decoder.Token(); err != nil { // the opening brace
		return nil, err
	}
	for decoder.More() {
		var value json.RawMessage
		key, err := decoder.Token()
		if err := cmp.Or(err, decoder.Decode(&value)); err != nil {
			return nil, err
		}
		if key != "notes" {
			merged = fmt.Appendf(merged, "%q:%s,", key, value)
		}
	}
	list, err := json.Marshal(slices.Concat(notes, own.Notes))
	return fmt.Appendf(merged, `"notes":%s}`, list), err
}

// rowCounts adds to a JSON result what reading the file found.
type rowCounts struct {
	Dropped int `json:"dropped"`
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

// save writes the table, unless the path is empty.
func (rows cells) save(path string) error {
	if path == "" {
		return nil
	}
	columns := make([]dataset.TextColumn, len(rows[0]))
	for i, name := range rows[0] {
		columns[i] = dataset.TextColumn{Name: name, Cells: make([]string, len(rows)-1)}
	}
	for r, row := range rows[1:] {
		for i, cell := range row {
			columns[i].Cells[r] = cell
		}
	}
	return writeTable(path, columns)
}
