"""Users' files in, results out.

A file passes through `formats` (bytes to cells), `columns` (cells to farms, times and numbers) and `inputs` (a
canonical table for each kind of file), and `history` gives it out as records. `results` writes what comes of them.
"""
