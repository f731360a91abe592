"""Agglomerative clustering. It is written here because SciPy's takes half a second to import."""

import numpy as np

from windfan.arrays import Floats, Integers
from windfan.config.uncertainty import Linkage


def cluster(points: Floats, count: int, linkage: Linkage) -> Integers:
    """Joins the two nearest clusters until `count` are left, and numbers them by their first points.

    The distances to a joined cluster follow from those to its parts (Lance and Williams 1967). The time grows as
    the cube of the points, so this is for hundreds of them.
    """
    squared = ((points[:, None] - points) ** 2).sum(axis=2)
    distances = squared if linkage == "ward" else np.sqrt(squared)
    np.fill_diagonal(distances, np.inf)
    labels, sizes = np.arange(len(points)), np.ones(len(points))
    for _ in range(len(points) - count):
        kept, gone = divmod(int(distances.argmin()), len(points))
        joined = _joined(distances, sizes, kept, gone, linkage)
        distances[kept] = distances[:, kept] = joined
        distances[gone] = distances[:, gone] = np.inf
        sizes[kept] += sizes[gone]
        labels[labels == gone] = kept
    return np.unique(labels, return_inverse=True)[1]


def _joined(distances: Floats, sizes: Floats, first: int, second: int, linkage: Linkage) -> Floats:
    if linkage == "complete":
        return np.asarray(np.maximum(distances[first], distances[second]))
    others = sizes if linkage == "ward" else 0
    total = (sizes[first] + others) * distances[first] + (sizes[second] + others) * distances[second]
    return np.asarray((total - others * distances[first, second]) / (sizes[first] + sizes[second] + others))
