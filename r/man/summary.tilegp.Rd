\name{summary.tilegp}
\alias{summary.tilegp}
\alias{print.summary.tilegp}
\alias{print.tilegp}
\alias{coef.tilegp}
\alias{vcov.tilegp}
\alias{logLik.tilegp}
\alias{nobs.tilegp}
\title{The Estimates of a Fit}
\description{
The usual methods of a fitted model. \code{\link{AIC}}, \code{\link{BIC}}, \code{\link{confint}} and \code{\link{update}} work through them.
}
\usage{
\method{summary}{tilegp}(object, ...)
\method{coef}{tilegp}(object, type = c("mean", "covariance"), ...)
\method{vcov}{tilegp}(object, ...)
\method{logLik}{tilegp}(object, ...)
\method{nobs}{tilegp}(object, ...)
\method{print}{tilegp}(x, digits = max(3L, getOption("digits") - 3L), ...)
\method{print}{summary.tilegp}(x, digits = max(3L, getOption("digits") - 3L), ...)
}
\arguments{
\item{object}{\code{tilegp}: a fit.}
\item{x}{\code{tilegp} or \code{summary.tilegp}.}
\item{type}{character(1): the coefficients of the mean, or the parameters of the covariance.}
\item{digits}{integer(1): significant digits.}
\item{\dots}{Passed to \code{\link{printCoefmat}} in printing a summary, and otherwise ignored.}
}
\value{
\code{coef} returns a named vector, and \code{vcov} the covariance matrix of the mean's coefficients at the estimated parameters.
\code{summary} returns a list with the matrix \code{coefficients}, and the data frame \code{covariance} of the
parameters and their standard errors. \code{logLik} counts the coefficients and the parameters that are not fixed.
Under \code{transform = "log"} it is that of the logarithm.
}
\seealso{
\code{\link{tilegp}} has an example.
}
