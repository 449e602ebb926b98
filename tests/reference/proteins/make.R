# Simulates peptide tables and stores what stats::medpolish and lme4::lmer make of them: Rscript make.R
suppressMessages(library(lme4))
set.seed(1)
save <- function(x, name) write.table(x, name, sep = "\t", quote = FALSE, row.names = FALSE)

# Three conditions of two samples in two batches; each sample is run in two fractions.
design <- expand.grid(fraction = c("f1", "f2"), batch = c("x", "y"), condition = c("a", "b", "c"))
design$biological_sample <- paste0(design$condition, design$batch)
design$sample <- paste0(design$biological_sample, design$fraction)
save(design, "design.tsv")

long <- do.call(rbind, lapply(1:16, function(i) {
  rows <- merge(design, data.frame(peptide = sprintf("P%02d_%02d", i, seq_len(2 + i %/% 2))))
  effect <- function(by, sd) rnorm(length(unique(by)), 0, sd)[as.integer(factor(by))]
  rows$y <- round(22 + effect(rows$peptide, 1.5) + effect(rows$condition, 0.4 * (i %% 3)) + effect(rows$batch, 0.5) +
    effect(rows$sample, 0.15 * (i %% 4)) + effect(rows$biological_sample, 0.3 * (i %% 2)) +
    effect(rows$fraction, 0.4) + rnorm(nrow(rows), 0, 0.3), 3)
  cbind(protein = sprintf("P%02d", i), rows[runif(nrow(rows)) > 0.2, ])
}))
wide <- tapply(long$y, long[c("peptide", "sample")], c)[, design$sample]
save(data.frame(peptide = rownames(wide), protein = substr(rownames(wide), 1, 3), wide), "peptides.tsv")

polished <- t(sapply(split(as.data.frame(wide), substr(rownames(wide), 1, 3)), function(table) {
  fit <- suppressWarnings(medpolish(as.matrix(table), na.rm = TRUE, trace.iter = FALSE))
  fit$overall + fit$col
}))
save(data.frame(protein = rownames(polished), polished), "medpolish.tsv")

formulas <- c(
  peptides = "y ~ condition + (1 | peptide)",
  runs = "y ~ condition + batch + (1 | peptide) + (1 | sample)",
  ridge = "y ~ batch + (1 | condition) + (1 | peptide) + (1 | sample)",
  fractions = "y ~ condition + (1 | peptide:fraction) + (1 | sample) + (1 | biological_sample) + (1 | fraction)"
)
control <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10), check.conv.singular = "ignore")
fits <- do.call(rbind, lapply(names(formulas), function(model) do.call(rbind, lapply(split(long, long$protein), function(rows) {
  fit <- lmer(formulas[[model]], rows, control = control)
  ridge <- model == "ridge"
  data.frame(
    model, protein = rows$protein[1], variance = sigma(fit)^2, df = nrow(rows) - sum(hatvalues(fit)),
    b_minus_a = if (ridge) diff(ranef(fit)$condition[1:2, 1]) else fixef(fit)[["conditionb"]],
    se = if (ridge) NA else sqrt(vcov(fit)["conditionb", "conditionb"])
  )
}))))
save(format(fits, digits = 9, trim = TRUE), "lmer.tsv")
