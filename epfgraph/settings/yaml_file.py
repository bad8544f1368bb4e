"""A YAML file of settings that the user names."""

import re
from itertools import chain
from pathlib import Path
from typing import Any

import yaml

from epfgraph.common.errors import SettingsError

MOST_BYTES, MOST_VALUES, MOST_LEVELS, LONGEST_VALUE = 256_000, 20_000, 20, 2_000


class _Loader(yaml.SafeLoader):
    """Reads 1e-3 as a number, as the command line does; plain YAML takes it for text."""

    def construct_document(self, node: yaml.Node) -> Any:
        """Aliases let a short file stand for millions of values, so each use of one counts."""
        waiting, count = [(node, 1)], 1
        while waiting:
            part, level = waiting.pop()
            if isinstance(part, yaml.ScalarNode):
                if len(part.value) > LONGEST_VALUE:
                    raise ValueError(f"a value has over {LONGEST_VALUE:,} characters")
                continue
            is_mapping = isinstance(part, yaml.MappingNode)
            inner = list(chain.from_iterable(part.value)) if is_mapping else part.value
            if level > MOST_LEVELS:
                raise ValueError(f"it is nested over {MOST_LEVELS} levels deep")
            if (count := count + len(inner)) > MOST_VALUES:
                raise ValueError(f"it has over {MOST_VALUES:,} values, with those of its aliases")
            waiting += [(item, level + 1) for item in inner]
        return super().construct_document(node)


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?\d+\.?\d*[eE][-+]?\d+$"), list("-+0123456789")
)


def read_mapping(file: Path, what: str) -> dict[str, Any]:
    try:
        with file.expanduser().open("rb") as opened:
            text = opened.read(MOST_BYTES + 1)
        if len(text) > MOST_BYTES:
            raise ValueError(f"it is larger than {MOST_BYTES // 1000} kB")
        content = yaml.load(text, _Loader)
    except OSError as error:
        raise SettingsError(f"Cannot read the {what} in {file}: {error.strerror}.") from None
    except yaml.reader.ReaderError:
        raise SettingsError(f"Cannot read the {what} in {file}. Save it as UTF-8 text.") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        too_deep = f"it is nested over {MOST_LEVELS} levels deep"
        cause = too_deep if isinstance(error, RecursionError) else " ".join(str(error).split())
        raise SettingsError(f"Cannot read the {what} in {file}: {cause}. Mend the YAML.") from None
    if not content or not isinstance(content, dict):
        raise SettingsError(f"{file} holds no {what}. Write lines of KEY: VALUE.")
    return {str(key): value for key, value in content.items()}
