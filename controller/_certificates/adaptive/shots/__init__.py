"""Runs whose rounds have many shots. Soundness rests on `..shots_bound`, and on `record` entering each epoch once.

`estimate`, `options` and `policy` only choose settings, and any is sound. They may use the computations' results too.
"""
