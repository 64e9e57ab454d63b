# Usage: Rscript run_penobscot.R penobscot.jags inputs.R CHAINS ADAPT ITERATIONS draws.csv
# Runs the chains in turn, writes their draws one chain after another, and prints the seconds that sampling took.
suppressMessages(library(rjags))
arg <- commandArgs(TRUE)
source(arg[2])
chains <- as.integer(arg[3])
inits <- lapply(1:chains, function(seed) c(start, .RNG.name = "base::Mersenne-Twister", .RNG.seed = seed))
model <- jags.model(arg[1], data, inits, n.chains = chains, n.adapt = as.integer(arg[4]), quiet = TRUE)
watched <- c("phi", "p_v9", "psi")
seconds <- system.time(draws <- coda.samples(model, watched, as.integer(arg[5]), progress.bar = "none"))[["elapsed"]]
write.csv(as.matrix(draws), arg[6], row.names = FALSE)
cat(seconds, "\n")
