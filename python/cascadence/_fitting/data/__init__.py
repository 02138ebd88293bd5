"""What was observed: the study, its covariates, and each node's history of exposure."""
