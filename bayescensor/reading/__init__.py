"""A file's way to `CensoredData`, in steps that only go forward. `reader.read` takes them.

1. The bytes: `formats`, with `archives`, `delimited`, `workbooks` and `datasets`.
2. The table's shape: `header`, `crosstab` and `analytes`.
3. Each column's role: `assignment`, with `layouts`, `flag_columns` and `companions`.
4. The rows: `rows`, with `other_rows`, `codes`, `non_detects` and `conversion`.
5. The doubts: `doubts` and `hidden_flags` examine the other columns, and `caveats` the results.
"""
