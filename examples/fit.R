# Fit a model and map it with tilegp. Usage: Rscript fit.R DATA. Needs jsonlite.

#' @param ... character: the command line
#' @return character: the lines of standard output
tilegp <- function(...) {
  output <- system2("tilegp", shQuote(c("--quiet", ...)), stdout = TRUE)
  if (!is.null(attr(output, "status"))) stop("tilegp failed")
  output
}

data <- commandArgs(trailingOnly = TRUE)[1]
saved <- tempfile(fileext = ".json")
fit <- jsonlite::fromJSON(tilegp("fit", data, "--fix", "smoothness=1", "-o", saved, "--json"))
cells <- read.csv(text = tilegp("predict", data, "--fit", saved, "--grid", "10x10"))
cat(sprintf("range %.3f, %d predictions\n", fit$params$range, nrow(cells)))
