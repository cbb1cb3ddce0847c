"""From a table's text to its columns, numbers and units."""
