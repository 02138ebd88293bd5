"""From files, collections and objects of other libraries to a Network.

`load` works in three steps:

1. `sources.read_source` reads the input into a `Source`: its edges as listed, with every other
   column or attribute beside them. `formats` reads files that have a specification. `tables` reads
   delimited text and data frames, whose columns' roles must be inferred.
2. The caller's `Request` is applied: nodes, contact times, layers and weights each have a module.
3. `report` warns of all that was left unused, and `edges` makes the `Draft` of the Network.

Nothing is dropped or guessed in silence, and `Network.options` states each reading so that it can
be repeated. `times` reads the adoption times of a fit with the same tables.
"""
