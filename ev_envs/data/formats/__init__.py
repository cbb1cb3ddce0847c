"""From bytes to a table of text: archives, encodings, CSV, workbooks, JSON and headers.

`tables.read_table` is the way in. Nothing here knows what a column means.
"""
