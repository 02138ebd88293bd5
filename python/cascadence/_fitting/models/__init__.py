"""The survival models that a fit compares. `registry` lists them."""
