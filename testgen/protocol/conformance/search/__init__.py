"""The `complete` method: a search for the cheapest suite that can be proved complete.

`questions` says what a suite must find out, and `proof` what it has found out so far. `greedy`
builds a suite from the best `extensions`, which `cost_model` rates and `agenda` puts in order.
`restarts` builds several suites, and improves the best by `ruin_and_recreate`.
"""
