# Writes the simulated input and limma's sample weights in this folder: Rscript make.R (R 4.2, limma 3.54).
library(limma)
set.seed(1)
design <- data.frame(sample = sprintf("s%02d", 1:11), condition = rep(c("A", "B", "C"), c(3, 4, 4)),
                     age = round(runif(11, 20, 70), 1))
run_sd <- c(1, 1, 3, 1, 1.5, 1, 1, 0.7, 1, 1, 2)
rows <- 150
y <- rnorm(rows, 24, 2) + outer(rnorm(rows) * (1:rows <= 30), design$condition == "B")
y <- round(y + outer(0.3 * sqrt(8 / rchisq(rows, 8)), run_sd) * rnorm(rows * 11), 4)
dimnames(y) <- list(sprintf("P%03d", 1:rows), design$sample)
gaps <- replace(y, runif(length(y)) < 0.1, NA)
results <- data.frame(feature = rownames(y))
for (name in c("plain", "age")) {
  x <- model.matrix(if (name == "age") ~ condition + age else ~condition, design)
  design[[paste0("weight_", name)]] <- w <- arrayWeights(y, x, method = "reml", tol = 1e-20, maxiter = 1000)
  fit <- eBayes(lmFit(y, x, weights = w))
  results[[paste0("log2fc_", name)]] <- fit$coefficients[, "conditionB"]
  results[[paste0("p_value_", name)]] <- fit$p.value[, "conditionB"]
}
design$weight_gaps <- arrayWeights(gaps, model.matrix(~condition, design), method = "genebygene")
save <- function(x, name) write.table(x, name, sep = "\t", quote = FALSE, row.names = FALSE)
save(design, "design.tsv")
save(results, "results.tsv")
save(data.frame(feature = rownames(y), y), "complete.tsv")
save(data.frame(feature = rownames(y), gaps), "gaps.tsv")
