package dataset

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// Limits on a table, far above real use. Prediction sites have only the last.
const (
	maxBytes     = 4 << 30 // after decompression
	maxRows      = 50_000_000
	maxLineBytes = 1 << 20
)

const chunkBytes = 4 << 20

// decompress undoes gzip, if the source has it.
func decompress(source io.Reader) (*bufio.Reader, error) {
	buffered := bufio.NewReader(source)
	if magic, _ := buffered.Peek(2); string(magic) != "\x1f\x8b" {
		return buffered, nil
	}
	inflated, err := gzip.NewReader(buffered)
	return bufio.NewReader(inflated), err
}

// decode undoes UTF-16, if the source has it.
func decode(source *bufio.Reader) *bufio.Reader {
	head, _ := source.Peek(256)
	if wide := wideEncoding(head); wide != nil {
		return bufio.NewReader(wide.NewDecoder().Reader(source))
	}
	return source
}

// chunks yields whole rows at a time, as UTF-8 with \n line ends.
func chunks(source io.Reader) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		var rest []byte
		for ended := false; !ended; {
			buffer := bytes.NewBuffer(slices.Clone(rest))
			if rest != nil { // the file is long
				buffer.Grow(chunkBytes + bytes.MinRead)
			}
			_, err := io.CopyN(buffer, source, chunkBytes)
			ended = errors.Is(err, io.EOF)
			if err != nil && !ended {
				yield(nil, fmt.Errorf("the file cannot be read to its end: %w", err))
				return
			}
			text := buffer.Bytes()
			if !ended {
				end := rowsEnd(text)
				text, rest = text[:end], text[end:]
			}
			text, err = normalise(text)
			if err == nil && len(rest) > maxLineBytes+chunkBytes/2 {
				err = errLongLine
			}
			if !yield(text, err) || err != nil {
				return
			}
		}
	}
}

var errLongLine = errors.New("a line is longer than the limit of 1 MiB: this is not a text table")

// rowsEnd returns the end of the last whole row, outside any quoted field.
func rowsEnd(text []byte) int {
	lineEnd := func(before int) int {
		if end := bytes.LastIndexByte(text[:before], '\n'); end >= 0 {
			return end + 1
		}
		return bytes.LastIndexByte(text[:before], '\r') + 1
	}
	last := lineEnd(len(text))
	for end, quotes := last, bytes.Count(text[:last], []byte(`"`)); end > 0 && last-end < 1<<16; {
		if quotes%2 == 0 {
			return end
		}
		start := lineEnd(end - 1)
		end, quotes = start, quotes-bytes.Count(text[start:end], []byte(`"`))
	}
	return last // the odd quote is a stray one
}

// normalise reads what is not UTF-8 as Windows-1252. Digits and delimiters are the
// same in every Windows code page, so a wrong guess can only garble text.
func normalise(text []byte) (_ []byte, err error) {
	text = bytes.TrimRight(bytes.TrimLeft(text, "\ufeff"), "\x1a\x00")
	if bytes.IndexByte(text, 0) >= 0 {
		return nil, errors.New("the file has NUL bytes, so it is damaged or not a text table: save it as CSV")
	}
	if !utf8.Valid(text) {
		if text, err = charmap.Windows1252.NewDecoder().Bytes(text); err != nil {
			return nil, err
		}
	}
	if bytes.IndexByte(text, '\r') >= 0 {
		for _, end := range []string{"\r\r\n", "\r\n", "\r"} {
			text = bytes.ReplaceAll(text, []byte(end), []byte("\n"))
		}
	}
	for rest := text; len(rest) > maxLineBytes; {
		end := bytes.LastIndexByte(rest[:maxLineBytes+1], '\n')
		if end < 0 {
			return nil, errLongLine
		}
		rest = rest[end+1:]
	}
	return text, nil
}

// readText holds a whole table. It parses nothing, so that an endless or
// explosive input is refused quickly.
func readText(source io.Reader) (all [][]byte, err error) {
	size, lines := 0, 0
	for text, err := range chunks(source) {
		size, lines = size+len(text), lines+bytes.Count(text, []byte("\n"))
		all = append(all, text)
		switch {
		case err != nil:
			return nil, err
		case size > maxBytes:
			return nil, errors.New("the table is larger than the limit of 4 GiB")
		case lines > maxRows:
			return nil, errManyRows
		}
	}
	return all, nil
}

var errManyRows = fmt.Errorf("the table has more rows than the limit of %d", maxRows)

// wideEncoding recognises UTF-16 from a file's first bytes.
func wideEncoding(head []byte) encoding.Encoding {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe")) || zeros[1] > len(head)/4 && zeros[0] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case bytes.HasPrefix(head, []byte("\xfe\xff")) || zeros[0] > len(head)/4 && zeros[1] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}
