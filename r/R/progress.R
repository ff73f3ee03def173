#' Redraws one line at a console, and elsewhere prints one every ten seconds. A command
#' that takes under a second shows nothing.
#' @param progress logical(1), or a function of a text and the share that is done or NULL
#' @return list of the functions show(text, fraction) and clear()
progress_display <- function(progress) {
  if (is.function(progress)) {
    return(list(show = progress, clear = invisible))
  }
  if (!isTRUE(progress) && !isFALSE(progress)) refuse("progress is TRUE, FALSE or a function")
  now <- function() proc.time()[["elapsed"]]
  redraws <- interactive() || isatty(stderr())
  due <- if (progress) now() + 1 else Inf
  drawn <- 0
  show <- function(text, fraction) {
    if (now() < due) {
      return(invisible())
    }
    due <<- now() + if (redraws) 0.1 else 10
    if (!is.null(fraction)) text <- sprintf("[%-20s] %3.0f%% %s", strrep("=", round(20 * fraction)), 100 * fraction, text)
    if (redraws) {
      text <- strtrim(text, getOption("width") - 1)
      message("\r", formatC(text, width = -drawn), appendLF = FALSE)
      drawn <<- nchar(text)
    } else {
      message(text)
    }
  }
  clear <- function() {
    if (drawn > 0) message("\r", strrep(" ", drawn), "\r", appendLF = FALSE)
    drawn <<- 0
  }
  list(show = show, clear = clear)
}
