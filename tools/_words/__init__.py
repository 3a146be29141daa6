"""Verdicts and disclosures in plain words; figures as text; and the style of plots."""
