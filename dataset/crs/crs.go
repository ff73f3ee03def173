// Package crs names coordinate reference systems, and transforms points between them.
//
// A system is a string: an authority's code such as EPSG:28992, well-known text,
// or a PROJ string. Whatever its own order of axes, a point's longitude or
// easting comes first. Systems that are not plainly the same need GDAL's tools.
package crs

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tilegp/tilegp/dataset/internal/gdal"
)

// WGS84 is that of longitudes and latitudes that name no other.
const WGS84 = "EPSG:4326"

var (
	// code matches an authority and its code, also as a URN or a URL of the OGC's.
	code = regexp.MustCompile(`(?i)^(?:urn:(?:x-)?ogc:def:crs:|https?://www\.opengis\.net/def/crs/)?(EPSG|ESRI|IGNF|IAU_2015|OGC)(?:[:/][\d.]*)?[:/]([\w.]+(?:\+\d+)?)$`)
	// wellKnown and projString start in ways that GDAL cannot take for an option or an address.
	wellKnown  = regexp.MustCompile(`(?s)^(GEOGCS|PROJCS|GEOCCS|LOCAL_CS|COMPD_CS|(GEOG|GEOD|PROJ|DERIVEDPROJ|ENG|BOUND|COMPOUND|GEODETIC|GEOGRAPHIC|PROJECTED)CRS)\s*\[.*\]$`)
	projString = regexp.MustCompile(`^\+proj=\w+(\s+\+\w+(=[-+\w.,@']+)?)*$`)
	projAngles = regexp.MustCompile(`^\+proj=(longlat|latlong|lonlat|latlon)\b`)
	esriWGS84  = regexp.MustCompile(`^GEOGCS\["GCS_WGS_1984",DATUM\["D_WGS_1984",SPHEROID\[[^\]]*\]\],PRIMEM\["Greenwich",0(\.0*)?\],UNIT\["Degree",[\d.]+\]\]$`)
	// ownCode ends well-known text that names its authority.
	ownCode = regexp.MustCompile(`(ID|AUTHORITY)\["\w+",[^\[\]]*\]\]$`)
	title   = regexp.MustCompile(`^[^"]*"([^"]*)"`)
)

// Parse returns a system in its usual spelling: its code, if the text has one.
// It checks the form alone, and needs no GDAL.
func Parse(text string) (string, error) {
	text = strings.TrimSpace(strings.TrimPrefix(text, "\ufeff"))
	if _, err := strconv.ParseUint(text, 10, 32); err == nil {
		text = "EPSG:" + text
	}
	match := code.FindStringSubmatch(strings.TrimPrefix(text, "+init="))
	switch {
	case match != nil && strings.EqualFold(match[2], "CRS84"), esriWGS84.MatchString(text):
		return WGS84, nil
	case match != nil:
		return strings.ToUpper(match[1] + ":" + match[2]), nil
	case wellKnown.MatchString(text):
		return gdal.ShortCRS(text), nil
	case projString.MatchString(text):
		return text, nil
	}
	return "", fmt.Errorf("%.60q is no coordinate reference system: give a code such as EPSG:28992, well-known text or a PROJ string", text)
}

// Identify is [Parse] for what a file says, and is empty if that has no known form.
// Well-known text without a code, as ESRI writes it, gets the code that GDAL is sure of.
func Identify(text string) string {
	system, err := Parse(text)
	if err != nil {
		return ""
	}
	if !wellKnown.MatchString(system) || ownCode.MatchString(system) {
		return system
	}
	// GDAL calls the code of any authority EPSG's, though ESRI's lie beyond that range.
	const lastOfEPSG = 32767
	output, _ := gdal.Run("gdalsrsinfo", "-o", "epsg", system) // without an answer, the text serves
	found := strings.TrimSpace(string(output))
	if number, err := strconv.Atoi(strings.TrimPrefix(found, "EPSG:")); err == nil && number > 0 && number <= lastOfEPSG {
		return found
	}
	return system
}

// Name is a system's code, or else a few words for a message.
func Name(system string) string {
	if system == "" {
		return ""
	}
	if match := title.FindStringSubmatch(system); match != nil {
		system = match[1]
	} else if code.MatchString(system) {
		return system
	}
	return fmt.Sprintf("%.80q", system)
}

// commonDegrees are WGS 84 in two and three dimensions, ETRS89, NAD83, NAD27, GDA94 and GDA2020.
var commonDegrees = []string{WGS84, "EPSG:4979", "EPSG:4258", "EPSG:4269", "EPSG:4267", "EPSG:4283", "EPSG:7844"}

// commonProjections are UTM on WGS 84, and the Web's Mercator.
var commonProjections = regexp.MustCompile(`^EPSG:(32[67](0[1-9]|[1-5]\d|60)|3857)$`)

// IsGeographic reports whether a system's points are longitudes and latitudes. It
// refuses a code that GDAL does not know. Of a rare code, without GDAL, known is false.
func IsGeographic(system string) (is, known bool, err error) {
	switch {
	case slices.Contains(commonDegrees, system) || commonProjections.MatchString(system):
		return slices.Contains(commonDegrees, system), true, nil
	case !code.MatchString(system):
		return gdal.IsGeographic(system) || projAngles.MatchString(system), true, nil
	}
	text, err := WKT(system)
	if errors.Is(err, gdal.ErrMissing) {
		return false, false, nil
	}
	return gdal.IsGeographic(text), err == nil, err
}

// WKT returns a system as well-known text of version 2, from GDAL.
func WKT(system string) (string, error) {
	system, err := Parse(system)
	if err != nil {
		return "", err
	}
	if err := gdal.Require("gdalsrsinfo"); err != nil {
		return "", err
	}
	output, err := gdal.Run("gdalsrsinfo", "--single-line", "-o", "wkt2", system)
	if err != nil {
		return "", fmt.Errorf("GDAL knows no coordinate reference system %s", Name(system))
	}
	return strings.TrimSpace(string(output)), nil
}
