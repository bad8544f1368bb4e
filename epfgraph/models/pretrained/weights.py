"""The weights of a Chronos model: where they are, which revision they have, and loading them."""

import hashlib
import logging
import re
from datetime import date
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from epfgraph.common.errors import FetchError, RunError, SettingsError

log = logging.getLogger(__name__)

_FILES = ("config.json", "*.safetensors", "*.safetensors.index.json")  # nothing that holds code
_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*")
_REVISION = re.compile("[0-9a-f]{40}")
_RELEASES = {"chronos-2": date(2025, 10, 20), "chronos-3": date(2026, 12, 6)}


class Weights(NamedTuple):
    """A name on the hub with its commit, or an absolute folder with a digest of its files."""

    source: str
    revision: str

    @classmethod
    def pinned(cls, source: str, revision: str | None) -> "Weights":
        """A whole revision is taken as it is, so that a run opens without its weights."""
        folder = Path(source).expanduser()
        source = str(folder.resolve()) if folder.is_dir() else source
        if revision and _REVISION.fullmatch(revision):
            return cls(source, revision)
        _need_the_extra()
        if folder.is_dir():
            if revision:
                raise SettingsError(f"A folder has no revision {revision}. Leave out the setting.")
            return cls(source, _digest(folder))
        return cls(source, _from_hub(source, revision).name)

    @property
    def released(self) -> date | None:
        name = self.source.rpartition("/")[2]
        return next((day for family, day in _RELEASES.items() if name.startswith(family)), None)

    def folder(self) -> Path:
        _need_the_extra()
        if not (folder := Path(self.source)).is_absolute():
            return _from_hub(*self)
        if _digest(folder) != self.revision:
            raise RunError(
                f"The weights in {folder} are not those of revision {self.revision}. Put those "
                "back, or train again."
            )
        return folder


@lru_cache(maxsize=1)
def pipeline_of(weights: Weights, precision: str, accelerator: str) -> Any:
    """The library's pipeline, of the class that the weights name."""
    folder = weights.folder()
    import torch
    from chronos import BaseChronosPipeline
    from transformers.utils import logging as library_logging

    on_gpu = accelerator in ("auto", "gpu", "cuda") and torch.cuda.is_available()
    if precision == "auto":
        on_cpu = torch.cpu._is_avx512_bf16_supported  # elsewhere it is emulated, and slow
        is_native = torch.cuda.is_bf16_supported() if on_gpu else on_cpu()
        precision = "bfloat16" if is_native else "float32"
    library_logging.disable_progress_bar()
    try:
        with torch.random.fork_rng(devices=[]):
            pipeline = BaseChronosPipeline.from_pretrained(
                str(folder),
                device_map="cuda" if on_gpu else "cpu",
                dtype=getattr(torch, precision),
                use_safetensors=True,
                trust_remote_code=False,
            )
    except Exception as error:
        raise SettingsError(
            f"model.weights: {weights.source} does not load as a Chronos model "
            f"({_first_line(error)}). A newer one may need a newer chronos-forecasting."
        ) from error
    if type(pipeline).__name__ in ("ChronosPipeline", "ChronosBoltPipeline"):
        raise SettingsError(
            f"model.weights: {weights.source} reads only one series at a time. "
            "Choose Chronos-2 or a later model."
        )
    return pipeline


def _need_the_extra() -> None:
    if find_spec("chronos") is None:
        raise SettingsError('Chronos needs the extra pretrained: pip install ".[pretrained]"')


def _from_hub(name: str, revision: str | None) -> Path:
    """The hub is asked only for what has not been downloaded before."""
    if not _HUB_NAME.fullmatch(name):
        raise SettingsError(
            f"model.weights: {name} is neither a folder nor a name on the Hugging Face hub, "
            "such as amazon/chronos-2."
        )
    from huggingface_hub import snapshot_download

    options: dict[str, Any] = {"revision": revision, "allow_patterns": list(_FILES)}
    try:
        return _checked(Path(snapshot_download(name, local_files_only=True, **options)), name)
    except (OSError, ValueError, SettingsError):
        log.info("Downloading %s from the Hugging Face hub.", name)
    try:
        folder = Path(snapshot_download(name, **options))
    except Exception as error:  # its errors share no class but this
        raise FetchError(
            f"model.weights: {name} is no folder, and the Hugging Face hub did not give it "
            f"({_first_line(error)}). Check the name, or give a folder that holds the weights."
        ) from error
    return _checked(folder, name)


def _checked(folder: Path, name: object) -> Path:
    if not (folder / _FILES[0]).is_file() or not any(folder.glob(_FILES[1])):
        raise SettingsError(
            f"model.weights: {name} must hold config.json and model.safetensors. "
            "Pickled weights are not read, as they can run code."
        )
    return folder


def _digest(folder: Path) -> str:
    digest = hashlib.sha256()
    for pattern in _FILES:
        for path in sorted(_checked(folder, folder).glob(pattern)):
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:40]


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__
