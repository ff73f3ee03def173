# One view of the things that hold sites: data frames, sf points, and terra's points and rasters.

#' The names by which the command knows coordinates.
axis_names <- list(
  list("x", "y"),
  list(c("lon", "long", "lng", "longitude"), c("lat", "latitude")),
  list("easting", "northing")
)

#' @param names character
#' @return list with a character vector for each pair of axes among them, the eastward first
named_axes <- function(names) {
  pairs <- lapply(axis_names, function(pair) lapply(pair, function(known) names[tolower(names) %in% known]))
  lapply(Filter(function(pair) all(lengths(pair) > 0), pairs), unlist)
}

#' @param crs NULL, a number, text or sf's crs
#' @return character(1): an EPSG code if the system has one; or NULL if it is unknown
spell_crs <- function(crs) {
  text <- trimws(as.character(if (inherits(crs, "crs")) crs$wkt else crs))
  if (length(text) == 0 || is.na(text) || text == "") {
    return(NULL)
  }
  # The code of the whole system comes last in well-known text.
  text <- sub('^.*ID\\["OGC","CRS84"\\]\\]$', "EPSG:4326", text)
  sub('^.*ID\\["EPSG",([0-9]+)\\]\\]$', "EPSG:\\1", sub("^([0-9]+)$", "EPSG:\\1", text))
}

#' @param package character(1)
#' @param purpose character(1): what it is needed for
need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) fail(purpose, " needs the package ", package)
}

#' @param sites data.frame, matrix or list with names, sf, sfc, SpatVector or SpatRaster
#' @return list: `frame` holds the columns. Points and cells also have `xy`, a matrix, with `crs` and `degrees`
as_sites <- function(sites) {
  if (inherits(sites, c("sf", "sfc"))) {
    need_package("sf", "an sf object")
    points <- sf::st_geometry(sites)
    if (!inherits(points, "sfc_POINT")) refuse("the geometries must be points: see sf::st_centroid and sf::st_cast")
    xy <- point_coordinates(points)
    frame <- if (inherits(sites, "sf")) as.data.frame(sf::st_drop_geometry(sites)) else data.frame(row.names = seq_along(points))
    if ("Z" %in% colnames(xy) && !"Z" %in% names(frame)) frame$Z <- xy[, "Z"]
    crs <- sf::st_crs(points)
    return(list(frame = frame, xy = xy[, 1:2, drop = FALSE], crs = spell_crs(crs), degrees = isTRUE(sf::st_is_longlat(crs))))
  }
  if (inherits(sites, c("SpatRaster", "SpatVector"))) {
    return(terra_sites(sites))
  }
  if (!is.list(sites) && !is.matrix(sites)) refuse("sites are a data frame, or an sf or terra object, and not a ", class(sites)[1])
  list(frame = as.data.frame(sites, check.names = FALSE))
}

#' @param points sfc_POINT
#' @return matrix with the columns X, Y and any others
point_coordinates <- function(points) {
  xy <- sf::st_coordinates(points)
  rownames(xy) <- NULL
  xy
}

#' @param sites SpatRaster or SpatVector
#' @return list, as of `as_sites`
terra_sites <- function(sites) {
  if (inherits(sites, "SpatRaster")) {
    xy <- terra::xyFromCell(sites, seq_len(terra::ncell(sites)))
    frame <- if (terra::hasValues(sites)) terra::values(sites, dataframe = TRUE)
  } else {
    xy <- terra::crds(sites)
    if (terra::geomtype(sites) != "points" || nrow(xy) != nrow(sites)) refuse("the geometries must be single points: see terra::centroids")
    frame <- terra::values(sites)
  }
  if (length(frame) == 0) frame <- data.frame(row.names = seq_len(nrow(xy)))
  crs <- spell_crs(terra::crs(sites))
  list(frame = frame, xy = xy, crs = crs, degrees = !is.null(crs) && isTRUE(terra::is.lonlat(sites)))
}

#' @param sites list, from `as_sites`
#' @param axes character(2): the names that the points' own coordinates get
#' @param crs character(1) or NULL: the system that they are to be in
#' @return data.frame
with_coordinates <- function(sites, axes, crs = NULL) {
  xy <- sites$xy
  if (!is.null(crs) && !is.null(sites$crs) && crs != sites$crs) {
    known <- stats::complete.cases(xy)
    xy[known, ] <- if (isNamespaceLoaded("terra")) {
      terra::project(xy[known, , drop = FALSE], sites$crs, crs)
    } else {
      sf::sf_project(sites$crs, crs, xy[known, , drop = FALSE], keep = TRUE, authority_compliant = FALSE)
    }
  }
  sites$frame[[axes[1]]] <- xy[, 1]
  sites$frame[[axes[2]]] <- xy[, 2]
  sites$frame
}

#' @param sites list, from `as_sites`
#' @param coords character or NULL: as the user gave them. One name is a third coordinate of points
#' @return list: the `frame` with all coordinates, their names `coords`, and any `crs`
locate <- function(sites, coords) {
  if (!is.null(sites$xy)) {
    axes <- if (sites$degrees) c("lon", "lat") else c("x", "y")
    sites$frame <- with_coordinates(sites, axes)
    if (length(coords) < 2) coords <- c(axes, coords)
    if (!identical(coords[1:2], axes)) sites$crs <- NULL # it is not that of other columns
  }
  if (is.null(coords)) coords <- unlist(named_axes(names(sites$frame)))
  if (length(coords) == 0 || length(coords) > 3) refuse("choose the coordinates with coords, from ", toString(names(sites$frame)))
  require_columns(sites$frame, coords)
  list(frame = sites$frame, coords = coords, crs = sites$crs)
}

#' @param frame data.frame
#' @param wanted character
require_columns <- function(frame, wanted) {
  absent <- setdiff(wanted, names(frame))
  if (length(absent) > 0) refuse("there is no column ", absent[1], "; the columns are ", toString(names(frame)))
}
