"""Receptive fields, from rates by place (rows) and cell."""

import numpy as np

ACTIVE = 0.3


def field_statistics(rates: np.ndarray, spacing: float) -> dict[str, float]:
    """Count the cells, and give the mean length of a field and the cells active at a place."""
    active = rates > ACTIVE
    return {
        "cells": rates.shape[1],
        "field_length": spacing * active.sum() / max(rates.shape[1], 1),
        "cells_per_place": active.sum(axis=1).mean(),
    }


def chunk_agreement(rates: np.ndarray, chunks: np.ndarray) -> float:
    """Give the share of chunks that are exactly one cell's field. Chunk -1 is left out."""
    fields = (rates[chunks >= 0] > ACTIVE).T
    members = chunks[chunks >= 0] == np.arange(chunks.max() + 1)[:, None]
    return float(np.mean([(fields == chunk).all(axis=1).sum() == 1 for chunk in members]))
