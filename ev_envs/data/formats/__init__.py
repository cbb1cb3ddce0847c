"""From bytes to tables of text: paths, archives, encodings, CSV, workbooks, JSON, XML and headers.

`parts.read_parts` is the way in. Nothing here knows what a column means.
"""
