# What R's impute.knn and mice make of one simulated table of Chion's first design.
# Run from this folder: Rscript make.R
set.seed(1)
values <- matrix(rnorm(2000, 100), 200)
values[1:10, 6:10] <- values[1:10, 6:10] + 100
values <- round(values, 3)
values[sample(2000, 400, replace = TRUE)] <- NA
values[200, 1:6] <- NA  # more than half empty
gaps <- which(is.na(values))

knn <- suppressWarnings(impute::impute.knn(values, k = 10)$data)
chains <- suppressWarnings(
  mice::mice(as.data.frame(values), m = 30, method = "norm", seed = 1, printFlag = FALSE)
)
draws <- sapply(1:30, function(d) as.matrix(mice::complete(chains, d))[gaps])

write.table(values, "observed.tsv", sep = "\t", row.names = FALSE, col.names = FALSE)
cells <- data.frame(
  row = row(values)[gaps] - 1,
  column = col(values)[gaps] - 1,
  knn = knn[gaps],
  mice_mean = rowMeans(draws),
  mice_sd = apply(draws, 1, sd)
)
write.table(round(cells, 4), "imputed.tsv", sep = "\t", row.names = FALSE, quote = FALSE)
