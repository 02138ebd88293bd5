"""Who started a cascade and who else has adopted, given what was observed of it."""
