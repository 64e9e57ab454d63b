# Usage: Rscript inclusion.R inclusion.jags data.R IS_FLAT ITERATIONS SEED gamma.csv
# One chain of Gibbs variable selection, with pseudo-priors from a short run with every term in.
suppressMessages(library(rjags))
arg <- commandArgs(TRUE)
data <- c(read.jagsdata(arg[2]), is_flat = as.integer(arg[3]))
terms <- data$terms
data <- c(data, list(zeros = rep(0, terms), ones = rep(1, data$releases)))
inits <- list(
  beta = rep(0, terms), gamma = rep(1, terms), sd_year = 0.5,
  .RNG.name = "base::Mersenne-Twister", .RNG.seed = as.integer(arg[5])
)
run <- function(more, watched, iterations) {
  model <- jags.model(arg[1], c(data, more), inits, n.adapt = 1000, quiet = TRUE)
  as.matrix(coda.samples(model, watched, iterations, progress.bar = "none"))
}
full <- run(list(prior_in = 1, pseudo_mean = rep(0, terms), pseudo_sd = rep(1, terms)), "beta", 2000)
pseudo <- list(prior_in = 0.5, pseudo_mean = colMeans(full), pseudo_sd = apply(full, 2, sd))
write.csv(run(pseudo, "gamma", as.integer(arg[4])), arg[6], row.names = FALSE)
