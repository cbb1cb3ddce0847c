"""From a table's text to instants and intervals: spellings, time zones and clock changes."""
