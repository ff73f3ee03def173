package dataset

import (
	"fmt"
	"slices"
	"strings"
)

// columnOrder says which columns hold the coordinates, and which the value or −1.
type columnOrder struct {
	coordinates []int
	value       int
}

// nameBareColumns names the columns of sites that have no header. They may be in
// the usual order, x or longitude first, or in that of the data's file. Where the
// two differ, the one that puts the sites among the data is taken.
func (r *siteReader) nameBareColumns(l *layout) error {
	usual, asData := r.bareOrders(len(l.names))
	order, differ := asData, !slices.Equal(usual.coordinates, asData.coordinates)
	if differ && len(usual.coordinates) > 1 {
		fitsUsual, fitsAsData := r.shareInside(*l, usual), r.shareInside(*l, asData)
		switch {
		case fitsUsual > 0.5 && fitsAsData < fitsUsual/2:
			order = usual
		case fitsAsData > 0.5 && fitsUsual < fitsAsData/2 || !r.data.origin.header:
		default:
			return fmt.Errorf("there is no header, and the sites do not show whether %s or, as in the data, %s: add a header",
				r.describe(usual), r.describe(asData))
		}
	}
	clear(l.names)
	for i, index := range order.coordinates {
		l.names[index] = r.data.Coordinates[i].Name
	}
	if order.value >= 0 {
		l.names[order.value] = r.data.Value.Name
	}
	if differ || r.data.Geographic {
		l.notes = append(l.notes, "there is no header, so it is taken that "+r.describe(order))
	}
	return nil
}

// bareOrders returns the two likely orders of a file of that width.
func (r *siteReader) bareOrders(width int) (usual, asData columnOrder) {
	inData, hasValue := r.data.origin, r.data.Value.Name != ""
	usual.value = -1
	if hasValue && width == len(inData.coordinates)+1 {
		usual.value = width - 1
	}
	asData.value = usual.value
	sorted := slices.Sorted(slices.Values(inData.coordinates))
	for i, index := range inData.coordinates {
		usual.coordinates, asData.coordinates = append(usual.coordinates, i), append(asData.coordinates, slices.Index(sorted, index))
	}
	if width == inData.width && !slices.Equal(inData.coordinates, usual.coordinates) {
		asData = columnOrder{inData.coordinates, -1}
		if hasValue {
			asData.value = inData.value
		}
	}
	return usual, asData
}

// shareInside is the fraction of the first rows that an order puts in the data's region.
func (r *siteReader) shareInside(l layout, order columnOrder) float64 {
	var x, y []float64
	for _, row := range l.sample {
		if len(row.fields) < len(l.names) {
			continue
		}
		first, okFirst := parseNumber(row.fields[order.coordinates[0]])
		second, okSecond := parseNumber(row.fields[order.coordinates[1]])
		if okFirst && okSecond {
			x, y = append(x, first.value), append(y, second.value)
		}
	}
	return r.region.share(x, y, 0.1)
}

func (r *siteReader) describe(order columnOrder) string {
	var parts []string
	for i, index := range order.coordinates {
		name := r.data.Coordinates[i].Name
		if r.data.Geographic && i < 2 {
			name = []string{"longitude", "latitude"}[i]
		}
		parts = append(parts, fmt.Sprintf("column %d is %s", index+1, name))
	}
	return strings.Join(parts, " and ")
}
