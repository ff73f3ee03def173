// Package covariance defines the covariance functions and the distances they act on.
//
// A [Model] names the form of the function and a [Params] gives its numbers.
// For the default Matérn family,
//
//	C(h) = variance · 2^(1−ν)/Γ(ν) · (h/range)^ν · K_ν(h/range),
//
// with ν the smoothness. The nugget is an absolute variance on the diagonal:
// two observations at one site share the field and not the nugget.
//
// A program adds a covariance of its own with [Register]. It is a [Kernel],
// which fills a block of covariances between two sets of [Sites], and then works
// wherever a built-in family does.
package covariance
