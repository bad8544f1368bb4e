"""Stored settings, completed by those that were added since they were written."""

from collections.abc import Mapping
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from epfgraph.flows.base import estimator_type
from epfgraph.models.base import model_type
from epfgraph.runs.settings import TrainSettings

# The sections whose `kind` picks their options. `settings` are those of an ensemble's member.
_BY_KIND: dict[str, Any] = {"model": model_type, "settings": model_type, "flows": estimator_type}


def completed(old: Any, new: Any, options: type[BaseModel] | None = TrainSettings) -> Any:
    """`old` with each key that only `new` has, where that has the default of its options class.

    Only `new` decides which classes are imported.
    """
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [completed(one, other, options) for one, other in zip(old, new, strict=True)]
    if not isinstance(old, Mapping) or not isinstance(new, Mapping):
        return old
    filled, fields = dict(old), options.model_fields if options else {}
    for key, value in new.items():
        field = fields.get(key)
        if key in old:
            inner = _options_in(field.annotation) if field else None
            if key in _BY_KIND and isinstance(value, Mapping) and "kind" in value:
                inner = _BY_KIND[key](value).options_type
            filled[key] = completed(old[key], value, inner)
        elif field and _is_default(field, value):
            filled[key] = value
    return filled


def _is_default(field: FieldInfo, value: Any) -> bool:
    if field.is_required():
        return False
    return value == to_jsonable_python(field.get_default(call_default_factory=True))


def _options_in(annotation: Any) -> type[BaseModel] | None:
    if inner := get_args(annotation):
        return next(filter(None, map(_options_in, inner)), None)
    return (
        annotation if isinstance(annotation, type) and issubclass(annotation, BaseModel) else None
    )
