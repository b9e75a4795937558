# Seconds per group for JAGS, with the expostats prior and 25,000 draws. Usage: Rscript jags.R FILE
suppressMessages(library(rjags))
text <- "model {
  mu ~ dunif(centre - 20, centre + 20)
  log_sigma ~ dnorm(-0.1744, 2.5523)
  precision <- exp(-2 * log_sigma)
  for (i in 1:n) {
    y[i] ~ dnorm(mu, precision)
    detected[i] ~ dinterval(y[i], limit)
  }
}"
rows <- read.csv(commandArgs(TRUE)[1])
groups <- split(rows, rows$group)
one <- function(g) {
  logs <- log(g$value)
  data <- list(y = ifelse(g$detected == 1, logs, NA), detected = g$detected, limit = 0,
               n = nrow(g), centre = median(logs))
  start <- list(y = ifelse(g$detected == 1, NA, -0.5), mu = 0, log_sigma = 0,
                .RNG.name = "base::Mersenne-Twister", .RNG.seed = 1)
  model <- jags.model(textConnection(text), data, start, n.adapt = 500, quiet = TRUE)
  update(model, 5000, progress.bar = "none")
  median(coda.samples(model, c("mu", "log_sigma"), 25000, progress.bar = "none")[[1]][, "mu"])
}
invisible(one(groups[[1]]))
took <- system.time(medians <- sapply(groups, one))[["elapsed"]]
cat(took / length(groups), medians, "\n")
