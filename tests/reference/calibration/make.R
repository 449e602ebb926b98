# Reference values for the calibration chapters, from simulated inputs. Run in this folder: Rscript make.R
# Made with R 4.2.2, splines2 0.4.7, nnls 1.4 and multcompView 0.1-8.
set.seed(1)
save <- function(table, name) write.csv(format(table, digits = 15, trim = TRUE), name, row.names = FALSE, quote = FALSE)

# M-spline and I-spline bases of orders 1 to 4.
x <- c(0, 0.05, 0.2, 0.3, 0.42, 0.5, 0.55, 0.6, 0.8, 0.97)
save(do.call(rbind, lapply(1:4, function(order) {
  basis <- function(f) c(f(x, knots = c(0.3, 0.5, 0.6), degree = order - 1, intercept = TRUE, Boundary.knots = 0:1))
  data.frame(order, b = rep(seq_len(3 + order), each = length(x)), x, m = basis(splines2::mSpline), i = basis(splines2::iSpline))
})), "bases.csv")

# Monotone splines on a common basis, with a free intercept as the difference of two non-negative ones; lines; steps.
points <- data.frame(sample = rep(1:5, 9:13))
points$y <- round(unlist(lapply(9:13, function(n) seq(3, 7, length.out = n) + rnorm(n, 0, 0.1))), 4)
points$z <- round(points$y - 5 + 0.6 * pmax(points$y - 5.5, 0) + rnorm(nrow(points), 0, 0.35), 4)
basis <- splines2::iSpline(points$y, knots = quantile(unique(points$y), 1:3 / 4), degree = 2, intercept = TRUE)
save(do.call(rbind, lapply(1:5, function(n) {
  a <- nnls::nnls(cbind(1, -1, basis[points$sample == n, ]), points$z[points$sample == n])$x
  data.frame(intercept = a[1] - a[2], a = t(a[-(1:2)]))
})), "coefficients.csv")
save(do.call(rbind, lapply(split(points, points$sample), function(one) {
  cbind(one, predict(lm(z ~ y, one), one, interval = "prediction"), isotonic = isoreg(one$y, one$z)$yf)
})), "points.csv")

# One-way ANOVA and Tukey's test: 20 proteins, four unequal groups, some values missing.
group <- factor(rep(c("A", "B", "C", "D"), c(7, 5, 3, 4)))
values <- round(50 + matrix(rnorm(80, 0, 4), 20)[, as.integer(group)] + rnorm(20 * 19, 0, 4), 2)
values[sample(length(values), 15)] <- NA
colnames(values) <- paste0(group, seq_along(group))
save(as.data.frame(values), "amounts.csv")
save(do.call(rbind, lapply(1:20, function(i) {
  fit <- aov(values[i, ] ~ group)
  test <- summary(fit)[[1]]
  pairs <- TukeyHSD(fit)$group
  letters <- multcompView::multcompLetters(pairs[, "p adj"])$Letters[levels(group)]
  data.frame(protein = i, f = test[1, 4], p = test[1, 5], pair = rownames(pairs), pairs, letters = paste(letters, collapse = " "))
})), "tukey.csv")
