# NumPy's .npy files, which carry tables and grids to the command and back without loss.

npy_magic <- c(as.raw(0x93), charToRaw("NUMPY"))

#' @param description character(1): the type, as Python spells it
#' @param shape integer
#' @return raw: a header of version 3
npy_header <- function(description, shape) {
  shape <- paste0(sprintf("%.0f,", shape), collapse = "")
  text <- charToRaw(enc2utf8(sprintf("{'descr': %s, 'fortran_order': False, 'shape': (%s), }", description, shape)))
  text <- c(text, charToRaw(paste0(strrep(" ", 63 - (12 + length(text)) %% 64), "\n")))
  c(npy_magic, as.raw(c(3, 0)), writeBin(length(text), raw(), size = 4, endian = "little"), text)
}

#' @param values double
#' @return raw matrix, with a column for each
double_bytes <- function(values) matrix(writeBin(as.double(values), raw(), endian = "little"), 8)

#' @param seconds double: since 1970
#' @return raw matrix, with a column for each: 64-bit microseconds, and the lowest number for NA
time_bytes <- function(seconds) {
  quotients <- floor(outer(65536^-(0:4), round(seconds * 1e6)))
  words <- quotients[1:4, , drop = FALSE] - 65536 * quotients[2:5, , drop = FALSE]
  words[, !is.finite(seconds)] <- c(0, 0, 0, 32768)
  matrix(writeBin(as.integer(words), raw(), size = 2, endian = "little"), 8)
}

#' @param column numbers, times, text or a factor
#' @param name character(1)
#' @return list of NumPy's type, and a function from some rows to a raw matrix with a column for each
npy_field <- function(column, name) {
  if (inherits(column, c("Date", "POSIXt"))) {
    seconds <- if (inherits(column, "Date")) 86400 * as.double(column) else as.double(column)
    return(list(type = "<M8[us]", bytes = function(rows) time_bytes(seconds[rows])))
  }
  if (!is.atomic(column) || NCOL(column) != 1 || is.complex(column)) refuse(name, " must be a vector of numbers, times or text")
  if (!is.character(column) && !is.factor(column)) {
    values <- as.double(column)
    return(list(type = "<f8", bytes = function(rows) double_bytes(values[rows])))
  }
  labels <- unique(column)
  codes <- match(column, labels)
  encoded <- lapply(enc2utf8(ifelse(is.na(labels), "", as.character(labels))), charToRaw)
  width <- max(1, lengths(encoded))
  padded <- matrix(vapply(encoded, function(label) c(label, raw(width - length(label))), raw(width)), width)
  list(type = paste0("|S", width), bytes = function(rows) padded[, codes[rows], drop = FALSE])
}

#' @param columns named list of vectors of one length
#' @param path character(1)
#' @return character(1): the path
write_npy_table <- function(columns, path) {
  fields <- Map(npy_field, columns, names(columns))
  quoted <- gsub("(['\\\\])", "\\\\\\1", gsub("[[:cntrl:]]", " ", enc2utf8(names(columns))))
  description <- paste(sprintf("('%s', '%s')", quoted, vapply(fields, `[[`, "", "type")), collapse = ", ")
  n <- length(columns[[1]])
  file <- file(path, "wb")
  on.exit(close(file))
  writeBin(npy_header(paste0("[", description, "]"), n), file)
  for (rows in in_parts(n)) {
    writeBin(as.vector(do.call(rbind, lapply(unname(fields), function(field) field$bytes(rows)))), file)
  }
  path
}

#' R reads and writes under 2 GB at a time.
#' @param n double(1)
#' @return list of consecutive ranges that cover 1 to n
in_parts <- function(n) {
  size <- 65536
  lapply(seq_len(ceiling(n / size)) - 1, function(part) (part * size + 1):min(n, (part + 1) * size))
}

#' @param path character(1): an array of records that the command wrote
#' @param text logical(1): whether to read the columns that are not numbers or times
#' @return named list of columns, with the attribute shape
read_npy <- function(path, text = TRUE) {
  file <- file(path, "rb")
  on.exit(close(file))
  readBin(file, "raw", length(npy_magic) + 2)
  header <- rawToChar(readBin(file, "raw", readBin(file, "integer", size = 4, endian = "little")))
  Encoding(header) <- "UTF-8"
  fields <- regmatches(header, gregexec("\\((\"(?:[^\"\\\\]|\\\\.)*\"), '<(.)(\\d+)", header, perl = TRUE))[[1]]
  shape <- as.double(strsplit(sub(".*'shape': \\((.*)\\).*", "\\1", header), ",")[[1]])
  sizes <- as.integer(fields[4, ])
  wanted <- which(text | fields[3, ] != "S")
  parts <- lapply(in_parts(prod(shape)), function(rows) {
    records <- matrix(readBin(file, "raw", sum(sizes) * length(rows)), sum(sizes))
    lapply(wanted, function(i) npy_values(records[cumsum(sizes)[i] - sizes[i] + seq_len(sizes[i]), , drop = FALSE], fields[3, i]))
  })
  columns <- do.call(Map, c(list(c), parts))
  structure(columns, names = vapply(fields[2, wanted], jsonlite::parse_json, "", USE.NAMES = FALSE), shape = shape)
}

#' @param bytes raw matrix, with a column for each item
#' @param kind character(1): NumPy's letter for the type
#' @return double, POSIXct or character
npy_values <- function(bytes, kind) {
  n <- ncol(bytes)
  if (kind == "f") {
    values <- readBin(bytes, "double", n, endian = "little")
    return(replace(values, is.nan(values), NA))
  }
  if (kind == "M") {
    words <- matrix(readBin(bytes, "integer", 4 * n, size = 2, signed = FALSE, endian = "little"), 4)
    words[4, ] <- ifelse(words[4, ] == 32768, NA, words[4, ] - 65536 * (words[4, ] > 32768))
    return(.POSIXct(colSums(words * 65536^(0:3)) / 1e6, "UTC"))
  }
  bytes[bytes == 0] <- charToRaw(" ")
  values <- readBin(rbind(bytes, as.raw(0)), "character", n)
  Encoding(values) <- "UTF-8"
  trimws(values, "right")
}
