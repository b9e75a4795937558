"""`backtest`: the methods, scored on the user's own groups.

Read `analysis` first. It takes the large groups as `populations`, learns priors that have not seen
them in `left_out`, scores each of the `cells`, and returns the `Backtest` of `result`.
"""
