"""Two ways to estimate a model: maximum likelihood, and Markov chain Monte Carlo."""
