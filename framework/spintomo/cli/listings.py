"""The commands that list what is installed."""

import inspect
from typing import Any

from .output import print_table, registry


def _type_name(schema: dict[str, Any]) -> str:
    if "anyOf" in schema:
        return " | ".join(_type_name(choice) for choice in schema["anyOf"] if choice.get("type") != "null")
    if "enum" in schema:
        return " | ".join(map(str, schema["enum"]))
    return str(schema.get("type", "any"))


def plugins() -> None:
    """List the installed plugins with their options."""
    from pydantic import PydanticUserError

    from ..host.contracts import KINDS

    found = registry()
    for kind in KINDS:
        print(f"{kind.upper()}S")
        for name, entry in found.entries(kind).items():
            summary = inspect.cleandoc(entry.plugin.__doc__ or "").split("\n\n")[0].replace("\n", " ")
            print(f"  {name} ({entry.provider}): {summary}")
            try:
                schemas = entry.plugin.model_json_schema()["properties"]
            except PydanticUserError:  # an option of a type that JSON cannot describe
                schemas = {}
            for option, field in entry.plugin.model_fields.items():
                default = (
                    "required" if field.is_required() else f"default {field.get_default(call_default_factory=True)}"
                )
                about = f"  {field.description}" if field.description else ""
                print(f"      {option} [{_type_name(schemas.get(option, {}))}; {default}]{about}")
        print()


def scenarios() -> None:
    """List the bundled scenarios."""
    from ..study.catalogue import bundled, read_toml

    descriptions = {name: " ".join(read_toml(path)[1]["description"].split()) for name, path in bundled().items()}
    print_table(
        ["scenario", "what it shows"],
        [[name, f"{text.split('. ')[0].rstrip('.')}."] for name, text in descriptions.items()],
    )
