"""The OpenAPI document as a page, with a form to try each route. It loads nothing else."""

from pathlib import Path

from epfgraph.live.feed_files import Json


def docs_page(document: Json) -> str:
    from jinja2 import Template  # most servers are never asked for this page

    routes = [
        path["get"] | {"path": address, "fields": _fields(path["get"], document)}
        for address, path in document["paths"].items()
    ]
    template = Path(__file__).with_name("docs.html").read_text(encoding="utf-8")
    return Template(template, autoescape=True).render(info=document["info"], routes=routes)


def _fields(operation: Json, document: Json) -> Json:
    """Those of a successful reply."""
    schema = operation["responses"]["200"]["content"]["application/json"]["schema"]
    name = schema.get("$ref", "").rpartition("/")[2]
    return document["components"]["schemas"].get(name, {}).get("properties", {})
