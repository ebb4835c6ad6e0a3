"""Reads tables as people save them. Where the file leaves a doubt, it stops and names an option.

Bytes become sheets (`formats`), a sheet becomes dated columns (`layout`), and one of those is
chosen (`series`). Each step reads numbers and dates with `cells`.
"""
