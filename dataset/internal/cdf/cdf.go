// Package cdf writes NetCDF's classic format with 64-bit offsets, and knows the
// attributes that the CF conventions give to coordinates. The values stream
// through, so a file may be larger than the memory.
package cdf

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Attribute has numbers, or else text.
type Attribute struct {
	Name, Text string
	Numbers    []float64
}

// Text returns an attribute of text.
func Text(name, text string) Attribute { return Attribute{Name: name, Text: text} }

// Dimension has a length of at least 1.
type Dimension struct {
	Name   string
	Length int
}

// Variable is an array of 64-bit numbers, or of characters.
type Variable struct {
	Name       string
	Dimensions []Dimension
	Attributes []Attribute
	Characters bool
	// Content gives the elements, last dimension fastest, and numbers in big-endian order.
	Content io.Reader
}

// File lists what to write. Its names come from [Names.Take].
type File struct {
	Attributes []Attribute
	Variables  []Variable
}

// Names hands out those of one file.
type Names map[string]bool

// Take returns a name that NetCDF allows and that is not yet taken, as like the wanted one as may be.
func (taken Names) Take(wanted string) string {
	const longest = 200 // bytes; the format allows 256
	name := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune(".+-", r) {
			return r
		}
		return '_'
	}, norm.NFC.String(wanted))
	if name == "" || strings.ContainsAny(name[:1], ".+-_") {
		name = "v" + name
	}
	name = strings.ToValidUTF8(name[:min(len(name), longest)], "")
	for taken[name] {
		name += "_"
	}
	taken[name] = true
	return name
}

// The format's tags of lists, and its codes of types.
const (
	dimensionList, variableList, attributeList = 10, 11, 12
	characterType, doubleType                  = 2, 6
)

// AppendNumbers appends values as a [Variable]'s content has them.
func AppendNumbers(to []byte, values ...float64) []byte {
	for _, v := range values {
		to = binary.BigEndian.AppendUint64(to, math.Float64bits(v))
	}
	return to
}

// size counts the bytes of the content.
func (v Variable) size() int64 {
	size := int64(8)
	if v.Characters {
		size = 1
	}
	for _, d := range v.Dimensions {
		size *= int64(d.Length)
	}
	return size
}

// padding is what brings a size to a multiple of four bytes.
func padding(size int64) []byte { return make([]byte, -size&3) }

// Write writes the header, and then each variable.
func (f File) Write(out io.Writer) error {
	for _, v := range f.Variables {
		if v.size() > math.MaxUint32-3 {
			return fmt.Errorf("%s is over NetCDF's limit of 4 GB for a variable", v.Name)
		}
	}
	if _, err := out.Write(f.header(int64(len(f.header(0))))); err != nil {
		return err
	}
	for _, v := range f.Variables {
		if _, err := io.CopyN(out, v.Content, v.size()); err != nil {
			return err
		}
		if _, err := out.Write(padding(v.size())); err != nil {
			return err
		}
	}
	return nil
}

// header places the first variable at an offset, which does not change its length.
func (f File) header(offset int64) header {
	var dimensions []Dimension
	for _, v := range f.Variables {
		for _, d := range v.Dimensions {
			if !slices.Contains(dimensions, d) {
				dimensions = append(dimensions, d)
			}
		}
	}
	h := header("CDF\x02")
	h.count(0) // of records
	h.list(dimensionList, len(dimensions))
	for _, d := range dimensions {
		h.text(d.Name)
		h.count(d.Length)
	}
	h.attributes(f.Attributes)
	h.list(variableList, len(f.Variables))
	for _, v := range f.Variables {
		h.text(v.Name)
		h.count(len(v.Dimensions))
		for _, d := range v.Dimensions {
			h.count(slices.Index(dimensions, d))
		}
		h.attributes(v.Attributes)
		kind, padded := doubleType, v.size()+int64(len(padding(v.size())))
		if v.Characters {
			kind = characterType
		}
		h.count(kind)
		h = binary.BigEndian.AppendUint32(h, uint32(padded))
		h = binary.BigEndian.AppendUint64(h, uint64(offset))
		offset += padded
	}
	return h
}

type header []byte

func (h *header) count(n int) { *h = binary.BigEndian.AppendUint32(*h, uint32(n)) }

func (h *header) text(text string) {
	h.count(len(text))
	*h = append(append(*h, text...), padding(int64(len(text)))...)
}

func (h *header) list(tag, length int) {
	if length == 0 {
		tag = 0
	}
	h.count(tag)
	h.count(length)
}

func (h *header) attributes(list []Attribute) {
	h.list(attributeList, len(list))
	for _, a := range list {
		h.text(a.Name)
		if a.Numbers == nil {
			h.count(characterType)
			h.text(a.Text)
			continue
		}
		h.count(doubleType)
		h.count(len(a.Numbers))
		*h = AppendNumbers(*h, a.Numbers...)
	}
}
