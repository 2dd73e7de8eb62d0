"""The commands that list what is installed."""

import inspect
from typing import TYPE_CHECKING, Any

from .terminal.options import Verbose
from .terminal.output import print_briefing, print_table, registry

if TYPE_CHECKING:
    from pydantic.fields import FieldInfo

    from spintomo.host.contracts import Plugin


def _type_name(schema: dict[str, Any]) -> str:
    if "anyOf" in schema:
        return " | ".join(_type_name(choice) for choice in schema["anyOf"] if choice.get("type") != "null")
    if "enum" in schema:
        return " | ".join(map(str, schema["enum"]))
    return str(schema.get("type", "any"))


def _option_schemas(plugin: "type[Plugin]") -> dict[str, Any]:
    """The JSON schema of each option, by its own name. One that JSON cannot describe leaves the others whole."""
    from pydantic import PydanticUserError
    from pydantic.json_schema import GenerateJsonSchema

    class Lenient(GenerateJsonSchema):
        def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> dict[str, Any]:
            is_array = getattr(schema.get("cls"), "__name__", "") == "ndarray"
            return {"type": "array"} if is_array else {}

        def default_schema(self, schema: Any) -> dict[str, Any]:
            return self.generate_inner(schema["schema"])

    try:
        return plugin.model_json_schema(by_alias=False, schema_generator=Lenient).get("properties", {})
    except PydanticUserError:
        return {}


def _default_in_words(field: "FieldInfo") -> str:
    if field.is_required():
        return "required"
    if getattr(field, "default_factory_takes_validated_data", False):
        return "default from the other options"
    default = field.get_default(call_default_factory=True)
    if hasattr(default, "tolist"):
        default = default.tolist()
    return f"default {default}"


def _print_options(plugin: "type[Plugin]") -> None:
    from spintomo.support.options import spellings

    schemas = _option_schemas(plugin)
    for name, field in plugin.model_fields.items():
        key = spellings(name, field)[0]
        about = f"  {field.description}" if field.description else ""
        print(f"      {key} [{_type_name(schemas.get(name, {}))}; {_default_in_words(field)}]{about}")


def _first_paragraph(docstring: str | None) -> str:
    paragraphs = inspect.cleandoc(docstring or "").split("\n\n")
    return paragraphs[0].replace("\n", " ")


def plugins(verbose: Verbose = False) -> None:
    """List the installed plugins. --verbose describes each, with its options."""
    from spintomo.host.contracts import KINDS, plural
    from spintomo.support.briefing import Briefing, Statement

    found = registry()
    names = [Statement(plural(kind).capitalize(), ", ".join(found.entries(kind)) or "None.") for kind in KINDS]

    def print_options() -> None:
        for kind in KINDS:
            print(f"\n{plural(kind).upper()}")
            for name, entry in found.entries(kind).items():
                print(f"  {name} ({entry.provider}): {_first_paragraph(entry.plugin.__doc__)}")
                _print_options(entry.plugin)

    total = sum(len(found.entries(kind)) for kind in KINDS)
    print_briefing(Briefing(f"{total} plugins are installed.", names), verbose, print_options)


def _first_sentence(text: str) -> str:
    sentences = text.split(". ")
    return sentences[0].rstrip(".") + "."


def scenarios(verbose: Verbose = False) -> None:
    """List the bundled scenarios."""
    from spintomo.study.catalogue import bundled, read_toml

    rows = []
    for name, path in bundled().items():
        _, settings = read_toml(path)
        description = " ".join(settings["description"].split())
        rows.append([name, description if verbose else _first_sentence(description)])
    print_table(["scenario", "what it shows"], rows)
