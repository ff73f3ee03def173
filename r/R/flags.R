# R's arguments as the command's flags.

#' @param ... flags by name, with underscores or points for hyphens
#' @return named list, with underscores and without NULLs
as_flags <- function(...) {
  flags <- list(...)
  if (sum(nzchar(names(flags))) < length(flags)) refuse("every further argument needs the name of one of the command's flags")
  names(flags) <- gsub("[.-]", "_", names(flags))
  if (anyDuplicated(names(flags))) refuse(names(flags)[anyDuplicated(names(flags))], " is given twice")
  lapply(Filter(Negate(is.null), flags), function(value) if (inherits(value, "formula")) all.vars(value) else value)
}

#' @param flags,others named list
#' @return named list: the flags, and those of the others that they do not replace
with_defaults <- function(flags, others) c(flags, Filter(Negate(is.null), others[!names(others) %in% names(flags)]))

#' @param flags named list
#' @param keys character: some flags that name columns
#' @return character: those columns
columns_named <- function(flags, keys) unique(trimws(unlist(strsplit(as.character(unlist(flags[keys])), ","))))

#' @param flags named list of atomic vectors, and of lists of them
#' @return character: the command line
flag_arguments <- function(flags) {
  repeated <- c("raster", "missing") # an item of these may have a comma
  words <- Map(function(name, value) {
    items <- if (is.list(value)) vapply(value, function(item) paste(spell(item, name), collapse = ":"), "") else spell(value, name)
    # quantile() and st_bbox() give names to what is a plain list here.
    if (!is.null(names(value)) && name %in% c("params", "fix", "start", "bounds", "true", "slice", "raster")) {
      items <- paste0(names(value), "=", items)
    }
    if (!name %in% repeated) items <- paste(items, collapse = if (name == "grid") "x" else ",")
    sprintf("--%s=%s", gsub("_", "-", name), items)
  }, names(flags), flags)
  as.character(unlist(words))
}

#' @param values atomic vector
#' @param flag character(1): its name, for errors
#' @return character: numbers with as many digits as give them back
spell <- function(values, flag) {
  if (!is.atomic(values) || anyNA(values)) refuse(flag, " cannot be passed to the command: it holds NA or a ", class(values)[1])
  if (is.logical(values)) {
    return(tolower(values))
  }
  if (inherits(values, "POSIXct")) {
    return(format(values, "%Y-%m-%dT%H:%M:%OS6Z", tz = "UTC"))
  }
  if (!is.numeric(values)) {
    return(sub("^~/", paste0(path.expand("~"), "/"), as.character(values)))
  }
  values <- as.double(values)
  text <- sprintf("%.15g", values)
  inexact <- which(is.finite(values))
  inexact <- inexact[parse_numbers(text[inexact]) != values[inexact]]
  replace(text, inexact, sprintf("%.17g", values[inexact]))
}

#' R's own parser can miss the last bit.
#' @param text character: finite numbers
#' @return double
parse_numbers <- function(text) as.double(unlist(jsonlite::parse_json(paste0("[", paste(text, collapse = ","), "]"))))
