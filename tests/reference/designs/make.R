# Writes the simulated inputs and R's results in this folder: Rscript make.R
# (R 4.2, limma 3.54, statmod 1.5, lme4 1.1, lmerTest 3.1).
suppressMessages({library(limma); library(splines); library(lmerTest)})
set.seed(1)
save <- function(x, name) {
  file <- gzfile(paste0(name, ".tsv.gz"), "w")
  write.table(format(x, digits = 11, trim = TRUE), file, sep = "\t", quote = FALSE, row.names = FALSE)
  close(file)
}

# Ten subjects in two conditions, three visits each, of which two never took place.
design <- expand.grid(visit = c("v1", "v2", "v3"), subject = sprintf("p%02d", 1:10))[-c(3, 17), ]
design$condition <- ifelse(as.integer(design$subject) <= 5, "a", "b")
design$age <- round(runif(10, 20, 70), 1)[design$subject]
design$dose <- round(runif(28, 0, 8), 1)
design$sample <- sprintf("s%02d", 1:28)
save(design, "design")

rows <- 120
sd <- function(size) size * sqrt(6 / rchisq(rows, 6))
effect <- function(x) outer(rnorm(rows) * (runif(rows) < 0.3), x)
complete <- round(rnorm(rows, 24, 2) + sd(0.3) * matrix(rnorm(rows * 28), rows) +
  sd(0.3) * matrix(rnorm(rows * 10), rows)[, design$subject] + effect(design$age / 50) +
  effect((design$dose / 8)^2) + effect(design$condition == "b" & design$visit == "v3"), 4)
lost <- matrix(runif(rows * 28) < 0.2, rows)
lost[, c(1, 2, 5, 15, 16, 19)] <- FALSE  # every condition keeps every visit
tables <- list(complete = complete, gaps = replace(complete, lost, NA))
for (name in names(tables)) save(setNames(data.frame(tables[[name]]), design$sample), name)

# limma's F is exact only without gaps. `pattern` picks the tested coefficients.
cases <- read.table(header = TRUE, text = '
  table    formula                          test            pattern  block
  gaps     "~ age + condition"              age             age      FALSE
  gaps     "~ log2(age) + visit"            age             age      FALSE
  gaps     "~ scale(dose)"                  dose            dose     FALSE
  gaps     "~ condition * dose"             condition:dose  :        FALSE
  complete "~ condition + visit"            visit           visit    FALSE
  complete "~ condition * visit"            condition:visit :        FALSE
  complete "~ condition + poly(dose, 2)"    dose            dose     FALSE
  complete "~ age + ns(dose, 3)"            dose            dose     FALSE
  complete "~ bs(dose, df = 4)"             dose            dose     FALSE
  complete "~ condition * ns(dose, 2)"      condition:dose  :        FALSE
  gaps     "~ condition + visit"            condition       cond     TRUE
  gaps     "~ age + dose"                   dose            dose     TRUE
  complete "~ condition * visit"            condition:visit :        TRUE')
save(do.call(rbind, lapply(seq_len(nrow(cases)), function(i) with(cases[i, ], {
  y <- tables[[table]]
  x <- model.matrix(as.formula(formula), design)
  rho <- if (block) duplicateCorrelation(y, x, block = design$subject)$consensus else NA
  fit <- if (block) lmFit(y, x, block = design$subject, correlation = rho) else lmFit(y, x)
  fit <- eBayes(fit[, grep(pattern, colnames(x))])
  one <- ncol(fit) == 1
  p <- if (one) fit$p.value[, 1] else fit$F.p.value
  data.frame(table, formula, test, correlation = rho, log2fc = if (one) fit$coefficients[, 1] else NA,
             t = if (one) fit$t[, 1] else NA, f = if (one) NA else fit$F, p_value = p, q_value = p.adjust(p, "BH"))
}))), "limma")

# Each feature by itself, with gaps, and with or without a weight for each sample.
weights <- round(runif(28, 0.4, 2.5), 2)
save(data.frame(weights), "weights")
tight <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10), check.conv.singular = "ignore")
save(do.call(rbind, lapply(c(FALSE, TRUE), function(weighted) do.call(rbind, lapply(1:40, function(row) {
  data <- cbind(design, y = tables$gaps[row, ], w = if (weighted) weights else 1)
  fit <- lmer(y ~ condition + dose + visit + (1 | subject), data, weights = w, control = tight)
  found <- coef(summary(fit))[c("conditionb", "dose"), ]
  data.frame(weighted, row = row - 1, test = c("condition", "dose"), estimate = found[, 1], se = found[, 2],
             df = found[, 3], p_value = found[, 5], ratio = getME(fit, "theta")[[1]]^2, noise = sigma(fit)^2,
             visit_f = anova(fit)["visit", "F value"], visit_p = anova(fit)["visit", "Pr(>F)"])
})))), "lmer")
