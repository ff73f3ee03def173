folder <- tempfile()
dir.create(folder)
grDevices::pdf(NULL)

# The command on text files, as someone would run it without the package.
shell <- function(line) {
  jsonlite::fromJSON(processx::run(tilegp_binary(), c("--json", strsplit(line, " ")[[1]]), wd = folder, encoding = "UTF-8")$stdout)
}

shell_table <- function(line) {
  shell(paste(line, "-o table.csv"))
  table <- utils::read.csv(file.path(folder, "table.csv"), colClasses = "character", check.names = FALSE)
  table[] <- lapply(table, function(text) tryCatch(as.double(jsonlite::fromJSON(sprintf("[%s]", toString(text)))), error = function(e) text))
  table
}

save_table <- function(frame, name) {
  frame[] <- lapply(frame, function(column) if (is.numeric(column)) sprintf("%.17g", column) else column)
  utils::write.csv(frame, file.path(folder, name), row.names = FALSE)
}

half <- c(smoothness = 0.5)
given <- c(variance = 1 / 3, range = 300, smoothness = 0.5, nugget = 0.1)

# It is constant on cells of 100 m.
height_at <- function(x, y) sin((x %/% 100) / 3) + cos((y %/% 100) / 4)

set.seed(1)
survey <- data.frame(x = runif(150, 150400, 152000), y = runif(150, 430000, 431500))
survey$height <- height_at(survey$x, survey$y)
survey$soil <- factor(sample(c("clay", "none", 'sandy, "loess"'), 150, replace = TRUE))
field <- tilegp_simulate(c(variance = 1, range = 300, smoothness = 0.5, nugget = 0.2), newdata = survey, seed = 1)$z
survey$zinc <- 10 + field + survey$height + 2 * (survey$soil == "none")

fit <- tilegp(zinc ~ height + soil, survey, crs = 28992, fix = half)
save_table(survey, "survey.csv")
saved <- shell("fit survey.csv --value zinc --covariates height,soil --fix smoothness=0.5 --crs 28992 -o fit.json")
