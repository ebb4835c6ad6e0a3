"""Reads tables as people save them. Where the file leaves a doubt, it stops and names a flag.

Bytes become sheets of cells (`containers`, `text`), a sheet becomes dated columns (`table`), and
one of those is chosen (`choice`).
"""
