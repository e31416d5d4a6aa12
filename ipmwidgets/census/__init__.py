"""From a file to a checked table: who lived, who died and who was born."""
