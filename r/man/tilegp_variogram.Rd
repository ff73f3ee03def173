\name{tilegp_variogram}
\alias{tilegp_variogram}
\alias{plot.tilegp_variogram}
\alias{plot.tilegp}
\title{Empirical Variograms}
\description{
The variogram of the residuals from the mean, by \command{tilegp variogram}. Plotting a fit draws it with the model's
curve, or alone if the model has no single variogram.
}
\usage{
tilegp_variogram(object, data, ...)
\method{plot}{tilegp_variogram}(x, ...)
\method{plot}{tilegp}(x, bins = NULL, cutoff = NULL, directions = NULL, ...)
}
\arguments{
\item{object}{formula, as for \code{\link{tilegp}}; or \code{tilegp}, a fit.}
\item{data}{data.frame, \code{sf}, \code{SpatVector} or \code{SpatRaster}: the observations of a formula.}
\item{x}{\code{tilegp_variogram} or \code{tilegp}.}
\item{bins}{integer(1): the number of bins.}
\item{cutoff}{numeric(1): the longest distance.}
\item{directions}{numeric: azimuths, in degrees clockwise from north.}
\item{\dots}{For \code{tilegp_variogram}, the command's flags and the arguments of \code{\link{tilegp}}.
  For \code{plot}, graphical parameters.}
}
\value{
A data frame of class \code{tilegp_variogram} with \code{pairs}, \code{distance}, \code{semivariance} and, given directions,
\code{azimuth}. Its attribute \code{curves} holds any model's. \code{plot} returns it invisibly.
}
\examples{
if (nzchar(tilegp_binary(required = FALSE))) {
  field <- tilegp_simulate(c(variance = 1, range = 0.1, smoothness = 0.5), n = 400, seed = 1)
  plot(tilegp_variogram(z ~ 1, field, directions = c(0, 90)))
}
}
