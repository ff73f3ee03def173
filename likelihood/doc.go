// Package likelihood evaluates and maximises the likelihood of a Gaussian
// process observed at scattered sites.
//
// With K the covariance matrix and r the residuals of generalised least
// squares, the log-likelihood is
//
//	−n/2·log 2π − ½·log|K| − ½·rᵀK⁻¹r.
//
// REML uses n−p for n and adds −½·log|XᵀK⁻¹X|. Every method reports on this scale.
//
// This package holds the options and the results. The work is done below it, in
// one direction: problem, method, search, result.
package likelihood
