"""Scoring models on recorded choices: folds, baselines, the read-out, and the summaries."""
