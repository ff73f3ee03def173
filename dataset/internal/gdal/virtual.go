package gdal

import (
	"encoding/xml"
	"os"
	"path/filepath"
	"strings"
)

// Virtual is a raster in GDAL's VRT format. Names and coordinate reference systems
// reach GDAL in it as escaped text, and never as arguments.
type Virtual struct {
	XMLName      xml.Name      `xml:"VRTDataset"`
	Columns      int           `xml:"rasterXSize,attr"`
	Rows         int           `xml:"rasterYSize,attr"`
	CRS          string        `xml:"SRS,omitempty"`
	GeoTransform string        `xml:"GeoTransform"`
	Metadata     []Item        `xml:"Metadata>MDI"`
	Bands        []VirtualBand `xml:"VRTRasterBand"`
}

// Item is one of a raster's metadata.
type Item struct {
	Key  string `xml:"key,attr"`
	Text string `xml:",chardata"`
}

// VirtualBand is a band of a [Virtual] raster. One with a Source reads it as raw numbers.
type VirtualBand struct {
	DataType    string  `xml:"dataType,attr"`
	SubClass    string  `xml:"subClass,attr,omitempty"`
	Description string  `xml:",omitempty"`
	NoDataValue string  `xml:",omitempty"`
	Source      *Source `xml:"SourceFilename"`
	ImageOffset int64   `xml:",omitempty"`
	ByteOrder   string  `xml:",omitempty"`
}

// Source names a file in the folder of the [Virtual] raster.
type Source struct {
	Relative int    `xml:"relativeToVRT,attr"`
	Name     string `xml:",chardata"`
}

// Translate converts the raster to a file of that name in the folder, by
// gdal_translate with some options, and returns the file's path.
func (v Virtual) Translate(folder, name, options string) (string, error) {
	text, err := xml.Marshal(v)
	if err != nil {
		return "", err
	}
	source, target := filepath.Join(folder, "source.vrt"), filepath.Join(folder, name)
	if err := os.WriteFile(source, text, 0o600); err != nil {
		return "", err
	}
	_, err = Run("gdal_translate", append(strings.Fields("-q "+options), source, target)...)
	return target, err
}

// Sample converts a tiny raster in a coordinate reference system to a format, and
// lets a function read how the format spells that system.
func Sample(crs, name, format string, read func(path string) error) error {
	folder, err := os.MkdirTemp("", "tilegp-crs-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	sample := Virtual{Columns: 2, Rows: 2, CRS: crs, GeoTransform: "0,1,0,2,0,-1", Bands: []VirtualBand{{DataType: "Byte"}}}
	path, err := sample.Translate(folder, name, "-of "+format)
	if err != nil {
		return err
	}
	return read(path)
}
