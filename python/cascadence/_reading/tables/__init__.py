"""Tables, in which the role of each column has to be inferred from its heading and its values.

Text is split into rows (`dialect`), and its title and header are found (`find_*_table`). Text and
data frames then share one interface, `Table`. `infer_*` makes a schema of it, and `apply_*` reads
it by that schema.
"""
