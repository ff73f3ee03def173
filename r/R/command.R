# Runs the command, and turns its log and exit status into R's conditions.

#' @param required logical(1)
#' @return character(1): the command's path, or "" if there is none and none is required
tilegp_binary <- function(required = TRUE) {
  places <- c(Sys.getenv("TILEGP_BINARY"), system.file("bin", "tilegp", package = "tilegp"), Sys.which("tilegp"), "")
  path <- unname(places[c(which(nzchar(places)), length(places))[1]])
  if (file.access(path, 1) == 0 && !dir.exists(path)) {
    return(normalizePath(path))
  }
  if (required) {
    cause <- if (nzchar(path)) paste(path, "is not a program") else "the tilegp command is not on the PATH"
    fail(cause, ": install a release's package, which carries the command, or set TILEGP_BINARY")
  }
  ""
}

#' @param ... character: the parts of a message
#' @param class character: further classes of the condition
fail <- function(..., class = NULL) stop(errorCondition(paste0(...), class = c(class, "tilegp_error")))

#' @inheritParams fail
refuse <- function(...) fail(..., class = "tilegp_input_error")

#' @inheritParams fail
caution <- function(..., class = NULL) warning(warningCondition(paste0(...), class = c(class, "tilegp_warning")))

#' @param arguments character: the command line
#' @param folder character(1): where the command's files are, which messages then leave out
#' @param secrets named character: further environment variables
#' @param display list: from `progress_display`
#' @return character(1): what the command prints
execute <- function(arguments, folder, secrets, display) {
  printed <- file.path(folder, "printed")
  variables <- c(unclass(Sys.getenv()), secrets, TMPDIR = folder)
  process <- processx::process$new(
    tilegp_binary(), c("--json", "--log-format=json", "--progress-every=250ms", arguments),
    stdout = printed, stderr = "|", env = variables[!duplicated(names(variables), fromLast = TRUE)], encoding = "UTF-8"
  )
  on.exit({
    stop_process(process)
    display$clear()
  })
  complaints <- character()
  while (process$is_incomplete_error()) {
    process$poll_io(200)
    lines <- gsub(paste0(folder, "/"), "", process$read_error_lines(), fixed = TRUE)
    logged <- startsWith(lines, '{"level":')
    for (line in lines[logged]) relay(jsonlite::parse_json(line), display)
    complaints <- c(complaints, lines[!logged])
  }
  process$wait()
  display$clear()
  check_status(process$get_exit_status(), complaints)
  paste(readLines(printed, encoding = "UTF-8"), collapse = "\n")
}

#' @param record list: one of the log's
#' @param display list: from `progress_display`
relay <- function(record, display) {
  if (record$level %in% c("debug", "info")) {
    return(display$show(record$message, record$fraction))
  }
  display$clear()
  details <- unlist(record[!names(record) %in% c("level", "time", "message")])
  caution(paste(c(sub("^note: ", "", record$message), sprintf("%s: %s", names(details), details)), collapse = "; "))
}

#' @param status integer(1): the exit status, or minus a signal's number
#' @param complaints character: the lines of standard error that are no part of the log
check_status <- function(status, complaints) {
  text <- sub("^tilegp: ", "", paste(complaints, collapse = "\n"))
  crashed <- any(startsWith(complaints, "goroutine ")) # for which Go has the status of wrong input
  if (status == 3) {
    caution(text, class = "tilegp_convergence_warning")
  } else if (status == 2 && !crashed) {
    refuse(text)
  } else if (status < 0) {
    fail("tilegp was ended by signal ", -status, ", perhaps for lack of memory. ", text)
  } else if (status != 0) {
    fail(text)
  }
}

#' Asks a command that still runs to stop, which takes it two seconds at most.
#' @param process processx::process
stop_process <- function(process) {
  on.exit(process$kill())
  if (process$is_alive()) {
    process$signal(tools::SIGTERM)
    process$wait(5000)
  }
}
