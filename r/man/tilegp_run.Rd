\name{tilegp_run}
\alias{tilegp_run}
\alias{tilegp_report}
\alias{tilegp_binary}
\title{The Command Itself}
\description{
\code{tilegp_run} runs any of the command's jobs. \code{tilegp_report} writes a page of HTML with maps and checks of a fit.
\code{tilegp_binary} finds the command: in the environment variable \env{TILEGP_BINARY}, or else in the package, or else on the \env{PATH}.
}
\usage{
tilegp_run(command, data = NULL, ...)
tilegp_report(object, file, ...)
tilegp_binary(required = TRUE)
}
\arguments{
\item{command}{character(1), such as \code{"loglik"}, \code{"plan"} or \code{"status"}.}
\item{data}{\code{tilegp}, for its data and its model; data.frame, \code{sf} or \pkg{terra} object; character(1), a file; or \code{NULL}.}
\item{object}{\code{tilegp}: a fit.}
\item{file}{character(1): the page's name.}
\item{required}{logical(1): whether it is an error to find no command.}
\item{\dots}{The command's flags, as for \code{\link{tilegp}}.}
}
\value{
\code{tilegp_run} returns the JSON that the command prints, as a list. \code{tilegp_report} returns \code{file} invisibly.
\code{tilegp_binary} returns a path, or \code{""}.
}
\examples{
if (nzchar(tilegp_binary(required = FALSE))) print(tilegp_run("version"))
}
