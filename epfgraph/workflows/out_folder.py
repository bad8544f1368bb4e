"""The folder that `--out` names."""

from pathlib import Path

from epfgraph.common.errors import SettingsError


def out_folder(out: str | Path | None) -> Path | None:
    """Checked before the work begins, and made only when something is written."""
    if out is None:
        return None
    folder = Path(out).expanduser()
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise SettingsError(f"Cannot write into {folder}: {nearest} is a file. Give a folder.")
    return folder
