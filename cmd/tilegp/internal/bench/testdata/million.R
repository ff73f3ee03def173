# Print the seconds of a fit and of a prediction. Usage: million.R data.frame|sf|terra DATA SITES

arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[2], colClasses = "numeric")
sites <- read.csv(arguments[3], colClasses = "numeric")
if (arguments[1] == "sf") {
  data <- sf::st_as_sf(data, coords = c("x", "y"))
  sites <- sf::st_as_sf(sites, coords = c("x", "y"))
} else if (arguments[1] == "terra") {
  sites <- terra::rast(sites)
}
fix <- c(variance = 1, range = 0.1, smoothness = 0.5, nugget = 0.01)
fitting <- system.time(fit <- tilegp::tilegp(z ~ 1, data, method = "vecchia", neighbors = 2, fix = fix, progress = FALSE))
predicting <- system.time(predict(fit, sites, method = "gpp", knots = 4, progress = FALSE))
cat(fitting[["elapsed"]], predicting[["elapsed"]])
