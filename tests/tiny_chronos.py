"""A Chronos-2 with a few thousand random weights, saved as the real one is."""

import atexit
import shutil
import tempfile
from functools import cache

LEVELS = [0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.2, 0.3, 0.4, 0.6, 0.7, 0.8]


def temporary_folder():
    folder = tempfile.mkdtemp(prefix="epfgraph-test-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@cache
def tiny_weights(seed=0):
    import torch
    from chronos.chronos2 import Chronos2CoreConfig, Chronos2Model

    patches = dict.fromkeys(("input_patch_size", "input_patch_stride", "output_patch_size"), 24)
    forecasting = {"context_length": 2048, "max_output_patches": 8, "quantiles": sorted(LEVELS)}
    config = Chronos2CoreConfig(
        **{"d_model": 8, "d_kv": 4, "d_ff": 8, "num_layers": 1, "num_heads": 2},
        initializer_factor=1.0,
        chronos_config=patches | forecasting | {"use_reg_token": True, "use_arcsinh": False},
        chronos_pipeline_class="Chronos2Pipeline",
    )
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        Chronos2Model(config).save_pretrained(folder := temporary_folder())
    return folder
