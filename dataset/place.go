package dataset

import "slices"

// Place says where one of the table's Lines is in its file, as in "line 7" or "row 6".
// It is empty for the cell of a grid, and for a line that the table lacks.
func (t *Table) Place(line int) string {
	row := slices.Index(t.Lines, line)
	if row < 0 || t.Format.isGrid() {
		return ""
	}
	return t.place(row)
}
