# Values of the R packages impute and mice for observed.tsv. Run from this folder: Rscript peers.R
# The other files here are the output of imp4p 1.2 on a table from its sim.data.
y <- as.matrix(read.delim("observed.tsv"))
y <- y[rowSums(!is.na(y[, 1:6])) > 0, ][1:600, ]
gaps <- which(is.na(y), arr.ind = TRUE)
knn <- cbind(
  impute::impute.knn(y[, 1:6], k = 10, rowmax = 1)$data,
  impute::impute.knn(y[, 7:12], k = 10, rowmax = 1)$data
)
# eps = 0 stops mice from dropping predictors that correlate above 0.99, as replicates do.
# Rows with many gaps need dozens of iterations to forget the random start.
chains <- mice::mice(as.data.frame(y), m = 15, method = "norm", maxit = 60, seed = 1, eps = 0, printFlag = FALSE)
draws <- sapply(1:15, function(d) as.matrix(mice::complete(chains, d))[gaps])
write.table(
  data.frame(gaps, knn = round(knn[gaps], 6), norm_mean = round(rowMeans(draws), 4), norm_sd = round(apply(draws, 1, sd), 4)),
  "peers.tsv", sep = "\t", quote = FALSE, row.names = FALSE
)
