"""Tables, whose layout has to be worked out from their names and values."""
