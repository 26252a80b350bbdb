# Writes repeated.csv: Rscript repeated.R > repeated.csv
# Each stage has 100 subjects with a standard deviation of 1, and the normal approximation takes that as known.
suppressMessages(library(rpact))
setLogLevel("DISABLED")
designs <- list(
  list("obrien-fleming", typeOfDesign = "asOF"),
  list("pocock", typeOfDesign = "asP"),
  list("wang-tsiatis 0", typeOfDesign = "OF"),
  list("wang-tsiatis 0.25", typeOfDesign = "WT", deltaWT = 0.25),
  list("wang-tsiatis 0.5", typeOfDesign = "P"),
  list("haybittle-peto", typeOfDesign = "HP"),
  list("obrien-fleming binding", typeOfDesign = "asOF", futilityBounds = c(0, 0), bindingFutility = TRUE),
  list("wang-tsiatis 0.25 binding", typeOfDesign = "WT", deltaWT = 0.25, futilityBounds = c(0, 0), bindingFutility = TRUE)
)
cat("design,sides,case,look,z,repeated_p,low,high\n")
means <- list(c(0.12, 0.10, 0.19), c(0.21, 0.04, 0.05))
for (each in designs) for (sides in 1:2) for (case in seq_along(means)) {
  if (sides == 2 && !is.null(each$futilityBounds)) next
  design <- do.call(getDesignGroupSequential, c(each[-1], kMax = 3, alpha = 0.025 * sides, sided = sides))
  data <- getDataset(n = rep(100, 3), means = means[[case]], stDevs = rep(1, 3))
  stages <- getStageResults(design, data, normalApproximation = TRUE)
  p <- suppressWarnings(getRepeatedPValues(stages, tolerance = 1e-9))
  limits <- getRepeatedConfidenceIntervals(design, data, normalApproximation = TRUE, tolerance = 1e-9)
  sd <- stages$overallStDevs
  cat(sprintf("%s,%d,%d,%d,%.10f,%.9f,%.8f,%.8f\n", each[[1]], sides, case, 1:3, stages$overallTestStatistics, p,
              limits[1, ] / sd, limits[2, ] / sd), sep = "")
}
