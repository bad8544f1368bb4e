"""Settings composed by Hydra, with its errors put in a user's words."""

import re
from pathlib import Path
from typing import Any, cast

from hydra import compose, initialize_config_dir
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from epfgraph.common import presets
from epfgraph.common.composer import loader, search_path
from epfgraph.common.errors import SettingsError, suggest

_PATH_KEYS = ("data.path", "output_dir")


def expand(words: list[str], multirun: bool) -> list[list[str]]:
    """The overrides of each job."""
    overrides = [_parse(word) for word in words]
    for override in overrides:
        if override.is_sweep_override() and not multirun:
            raise SettingsError(
                f"{override.input_line} lists several values. Add --multirun to run each, or "
                "write one list in brackets, as in zones=[FR,BE]."
            )
    try:
        return BasicSweeper.split_arguments(overrides, None)[0]
    except HydraException as error:
        raise SettingsError(_first_line(error)) from None


def compose_job(command: str, words: list[str], own_presets: str | None = None) -> dict[str, Any]:
    overrides = [_parse(word) for word in words]
    groups = [o for o in overrides if o.key_or_group in presets.groups()]
    loader()
    search = [search_path([] if own_presets is None else [f"file://{Path(own_presets).resolve()}"])]
    for override in groups:
        group, name = override.key_or_group, str(override.value())
        if not (own_presets and (Path(own_presets) / group / f"{name}.yaml").exists()):
            presets.check_choice(group, name)

    def composed(chosen: list[Override]) -> dict[str, Any]:
        config = compose(command, [*search, *(str(override.input_line) for override in chosen)])
        return cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))

    with initialize_config_dir(str(presets.CONF_DIR), version_base="1.3"):
        try:
            return composed(overrides)
        except (HydraException, OmegaConfBaseException, ValueError) as error:
            unknown = re.match(r"Could not override '([^']+)'", str(error))
            if not unknown:
                raise SettingsError(f"Bad settings: {_first_line(error)}") from None
        key = unknown[1]
        tree = composed(
            [o for o in groups if o.key_or_group != key and key not in presets.groups()]
        )
    section, _, _ = key.rpartition(".")
    if presets.flatten(tree).get(section) == {}:
        raise SettingsError(f"To add a key to {section}, write +{key}=VALUE.")
    raise SettingsError(f"Unknown setting {key}. {suggest(key, [*tree, *presets.flatten(tree)])}")


def _parse(word: str) -> Override:
    parser = OverridesParser.create()
    key, equals, value = word.partition("=")
    try:
        if equals:
            return parser.parse_overrides([word])[0]
    except HydraException:
        if key in _PATH_KEYS and "'" not in value:  # paths may hold what Hydra's grammar forbids
            return parser.parse_overrides([f"{key}='{value}'"])[0]
    raise SettingsError(f"Cannot read {word!r}. Write settings as KEY=VALUE, such as model=gnn.")


def _first_line(error: Exception) -> str:
    return str(error).strip().splitlines()[0]
