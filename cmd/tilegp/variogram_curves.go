package main

import "github.com/tilegp/tilegp/variogram"

// sampledCurve is a model's variogram along one azimuth, for other programs to draw.
type sampledCurve struct {
	Azimuth      float64   `json:"azimuth"`
	Distance     []float64 `json:"distance"`
	Semivariance []float64 `json:"semivariance"`
}

// sampleCurves follows each of the variogram's directions, or else north, up to its cutoff.
func sampleCurves(v *variogram.Variogram, model variogram.Curve) (curves []sampledCurve) {
	const points = 200
	if model == nil {
		return nil
	}
	curves = make([]sampledCurve, max(1, len(v.Directions)))
	for i, direction := range v.Directions {
		curves[i].Azimuth = direction.Azimuth
	}
	for i := range curves {
		c := &curves[i]
		for step := 1.0; step <= points; step++ {
			distance := v.Settings.Cutoff * step / points
			c.Distance, c.Semivariance = append(c.Distance, distance), append(c.Semivariance, model(distance, c.Azimuth))
		}
	}
	return curves
}
