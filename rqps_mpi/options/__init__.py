"""The records of options. Each option is declared once, and is then a flag and a keyword.

The command line is built from these records, so nothing here imports anything heavy.
"""
