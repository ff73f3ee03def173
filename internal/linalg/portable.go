package linalg

import "math"

// gemmPortable is the micro-kernel: C = alpha·A·B + beta·C on one register
// block, with A(i,p) = a[i+p·aStep], B(p,j) = b[p·bStep+j·bGap] and
// C(i,j) = c[i+j·cGap]. k is positive, and C is not read if beta is 0. The
// products are summed in the factors' precision.
func gemmPortable[T float32 | float64](rows, cols, k int, a []T, aStep int, b []T, bStep, bGap int, c []float64, cGap int, alpha, beta float64) {
	var sums [2][4]T
	if rows == 4 && cols == 2 {
		var s00, s10, s20, s30, s01, s11, s21, s31 T
		for ia, ib := 0, 0; k > 0; ia, ib, k = ia+aStep, ib+bStep, k-1 {
			column, b0, b1 := a[ia:ia+4:ia+4], b[ib], b[ib+bGap]
			s00, s01 = s00+column[0]*b0, s01+column[0]*b1
			s10, s11 = s10+column[1]*b0, s11+column[1]*b1
			s20, s21 = s20+column[2]*b0, s21+column[2]*b1
			s30, s31 = s30+column[3]*b0, s31+column[3]*b1
		}
		sums = [2][4]T{{s00, s10, s20, s30}, {s01, s11, s21, s31}}
	} else {
		for p := range k {
			for j := range cols {
				for i := range rows {
					sums[j][i] += a[i+p*aStep] * b[p*bStep+j*bGap]
				}
			}
		}
	}
	for j := range cols {
		for i := range rows {
			value := alpha * float64(sums[j][i])
			if beta != 0 {
				value += beta * c[i+j*cGap]
			}
			c[i+j*cGap] = value
		}
	}
}

// singlePortable is singleKernel on the portable path.
func singlePortable(rows, cols, k int, a, b []float32, bStep, bGap int, c []float64, cGap int, alpha, beta float64) {
	for i := 0; i < rows; i += 4 {
		gemmPortable(min(4, rows-i), cols, k, a[i:], singlePanel, b, bStep, bGap, c[i:], cGap, alpha, beta)
	}
}

// narrowPortable writes scale·src in float32, with zeros for the elements of src
// below floor in size, and returns the largest size in src.
func narrowPortable(dst []float32, stride int, src Matrix, scale, floor float64) (largest float64) {
	for j := range src.Cols {
		column := dst[j*stride:][:src.Rows]
		for i, v := range src.Col(j) {
			size := math.Abs(v)
			if size > largest {
				largest = size
			}
			if size < floor {
				v = 0
			}
			column[i] = float32(scale * v)
		}
	}
	return largest
}

// packPortable copies the rows of src from the given one on into panels of
// the given height, each stored column after column.
func packPortable(dst []float64, src Matrix, height, from int) {
	for i := from; i < src.Rows; i += height {
		rows := min(height, src.Rows-i)
		Matrix{rows, src.Cols, height, dst[i*src.Cols:]}.CopyFrom(src.View(i, 0, rows, src.Cols))
	}
}

func transposePortable(dst, src Matrix) {
	for j := range src.Cols {
		for i, v := range src.Col(j) {
			dst.Data[j+i*dst.Stride] = v
		}
	}
}

func dotPortable(x, y []float64) float64 {
	sum := 0.0
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

func axpyPortable(alpha float64, x, y []float64) {
	for i, v := range x {
		y[i] += alpha * v
	}
}

func addSquaredGapsPortable(y, x []float64, origin, scale float64) {
	for i, v := range x {
		gap := (v - origin) * scale
		y[i] += gap * gap
	}
}
