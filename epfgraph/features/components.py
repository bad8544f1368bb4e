"""Principal components, as a plain matrix that can be stored."""

import numpy as np


def principal_map(rows: np.ndarray, share: float) -> np.ndarray:
    """[column + 1, component]: the fewest components that keep this share of the variance.

    A row `x` becomes `x @ matrix[:-1] + matrix[-1]`.
    """
    from sklearn.decomposition import PCA  # slow to import, and only a fit needs it

    if not np.ptp(rows, axis=0).any():
        return np.zeros((rows.shape[1] + 1, 1), dtype=np.float32)
    pca = PCA(share, svd_solver="covariance_eigh").fit(rows.astype(np.float64))
    return np.vstack([pca.components_.T, -pca.components_ @ pca.mean_]).astype(np.float32)
