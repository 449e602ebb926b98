# Writes the simulated inputs and limma's results in this folder: Rscript make.R (R 4.2, limma 3.54).
library(limma)
set.seed(1)
save <- function(x, name) {
  file <- gzfile(name, "w")
  write.table(format(x, digits = 10, trim = TRUE), file, sep = "\t", quote = FALSE, row.names = FALSE)
  close(file)
}

design <- data.frame(sample = sprintf("s%02d", 1:12), condition = rep(c("A", "B", "C"), 3:5),
                     batch = rep(c("x", "y"), 6), age = round(runif(12, 20, 70), 1))
write.table(design, "design.tsv", sep = "\t", quote = FALSE, row.names = FALSE)

# Noise that falls with intensity and has outliers. "flat" has one noise level, so its prior df is infinite;
# "spiked" is the same with one outlier.
rows <- 200
level <- rnorm(rows, 24, 2)
sd <- exp(-0.15 * (level - 24)) * 0.3 * sqrt(8 / rchisq(rows, 8)) * rep(c(1, 6), c(rows - 8, 8))
signal <- level + outer(rnorm(rows) * (1:rows <= 50), design$condition == "B") + outer(rnorm(rows, 0, 0.01), design$age)
tables <- list(complete = round(signal + sd * matrix(rnorm(rows * 12), rows), 4))
lost <- matrix(runif(rows * 12) < 0.2, rows)
tables$gaps <- replace(tables$complete, lost, NA)
lost[, c(1, 4, 8, 9, 10)] <- FALSE  # treat() fails on a coefficient that cannot be estimated
tables$patchy <- replace(tables$complete, lost, NA)
tables$gaps[1, 4:7] <- NA        # absent from B
tables$gaps[2, ] <- c(24, NA, NA, 25, NA, NA, NA, 26, NA, NA, NA, NA)  # no residual df
noise <- matrix(runif(rows * 12, -0.5, 0.5), rows)
tables$flat <- round(level + noise, 4)
noise[3, ] <- 8 * noise[3, ]
tables$spiked <- round(level + noise, 4)
for (name in names(tables)) save(setNames(data.frame(tables[[name]]), design$sample), paste0(name, ".tsv.gz"))

formulas <- c(groups = "~ condition", covariates = "~ condition + batch + age")
cases <- rbind(
  expand.grid(table = c("gaps", "flat", "spiked"), model = "groups", trend = c(FALSE, TRUE), robust = c(FALSE, TRUE), lfc = 0),
  data.frame(table = c("complete", "complete", "gaps", "patchy", "patchy"),
             model = c("groups", "covariates", "covariates", "groups", "covariates"),
             trend = c(FALSE, TRUE, FALSE, FALSE, TRUE), robust = c(FALSE, TRUE, FALSE, FALSE, TRUE),
             lfc = c(0, 0, 0, 0.5, 0.3)))

# B - A is taken as a coefficient: contrasts.fit is only approximate when values are missing.
results <- do.call(rbind, lapply(seq_len(nrow(cases)), function(i) with(cases[i, ], {
  formula <- formulas[[as.character(model)]]
  fit <- suppressWarnings(lmFit(tables[[as.character(table)]], model.matrix(as.formula(formula), design)))[, 2:3]
  both <- eBayes(fit, trend = trend, robust = robust)
  test <- if (lfc > 0) treat(fit, lfc = lfc, trend = trend, robust = robust) else both
  top <- topTable(both, 1, rows, sort.by = "none", confint = TRUE)
  data.frame(table, formula, trend, robust, min_log2fc = lfc, row = 1:rows - 1,
             log2fc = top$logFC, ci_low = top$CI.L, t = test$t[, 1], df = test$df.total, p_value = test$p.value[, 1],
             q_value = p.adjust(test$p.value[, 1], "BH"), f = both$F, f_p_value = both$F.p.value)
})))
save(results, "results.tsv.gz")
