"""One file or folder for each verb, with its result.

The others serve them all: `settings` and `diagnostics` say what a result records, `bayes_result`
what it can do, `posterior_rows` and `decisions` lay out its tables, and `storage` saves it.
"""
