"""A scenario: a checked value for every key, from a file, a bundled name and overrides."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from robot_tracking.errors import InputError, suggest
from robot_tracking.model.bundled import bundled_arms, bundled_scenarios
from robot_tracking.settings.keys import FORMAT, KEYS
from robot_tracking.settings.yaml_text import dump_yaml, parse_value, read_yaml

_XACRO_ARGS = "robot.xacro_args"


class Scenario(Mapping[str, Any]):
    """An immutable mapping from every key, such as "path.size", to its value. None is absent."""

    def __init__(self) -> None:
        self._values = {name: key.default for name, key in KEYS.items()}

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def updated(self, values: Mapping[str, Any]) -> Scenario:
        """A copy with these values, each checked. None restores a key's default."""
        return self._with(((name, value, "") for name, value in values.items()), Path.cwd())

    def filled(self, values: Mapping[str, Any]) -> Scenario:
        """A copy with these values where it has none."""
        return self.updated({name: value for name, value in values.items() if self[name] is None})

    def to_yaml(self) -> str:
        """The text of a scenario file that loads as this scenario."""
        return dump_yaml({name: _as_lists(value) for name, value in self.items()})

    def _with(self, entries: Iterable[tuple[str, Any, str]], folder: Path) -> Scenario:
        copy = Scenario()
        values = copy._values = dict(self._values)
        for name, value, place in entries:
            if name.startswith(_XACRO_ARGS + "."):
                argument = {name[len(_XACRO_ARGS) + 1 :]: value}
                name, value = _XACRO_ARGS, {**(values[_XACRO_ARGS] or {}), **argument}
            values[name] = _checked(name, value, place, folder)
        return copy


def load_scenario(
    source: str | Path | None = None, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """The scenario in a YAML file or with a bundled name, changed by `overrides`.

    A relative path in a file is relative to that file, and in `overrides` to the working folder.
    """
    scenario = Scenario()
    if source is not None:
        file = _scenario_file(str(source))
        found = read_yaml(file)
        # The format comes first, since a later one may have keys that this version doesn't know.
        names = sorted(found, key=lambda name: name != "format")
        entries = [(name, found[name][0], f"{file}, line {found[name][1]}: ") for name in names]
        scenario = scenario._with(entries, file.absolute().parent)
    return scenario.updated(overrides or {})


def parse_overrides(arguments: Iterable[str]) -> dict[str, Any]:
    """The values of `key:=value` arguments."""
    overrides = {}
    for argument in arguments:
        name, separator, text = argument.partition(":=")
        if not separator:
            hint = argument.replace("=", ":=", 1) if "=" in argument else "path.size:=0.2"
            raise InputError(f"'{argument}' is not of the form key:=value. Write it as in {hint}")
        overrides[name] = parse_key(name, text)
    return overrides


def parse_key(name: str, text: str) -> Any:
    """The value of one key from its text: YAML, except that names and files stay as typed."""
    key = KEYS.get(name)
    verbatim = name.startswith(_XACRO_ARGS + ".") or (key is not None and key.type.is_text)
    if verbatim and text not in ("", "null", "~") and text[0] not in "'\"":
        return text
    return parse_value(text, name)


def _scenario_file(source: str) -> Path:
    bundled = bundled_scenarios()
    try:
        file = Path(source).expanduser()
        if file.is_file() or (file.exists() and source not in bundled):
            return file
    except (OSError, RuntimeError, ValueError):
        pass  # Not a usable path at all, which the message below covers.
    if source in bundled:
        return bundled[source]
    raise InputError(
        f"'{source}' is neither a file nor a bundled scenario. {suggest(source, bundled)}"
    )


def _checked(name: str, value: Any, place: str, folder: Path) -> Any:
    key = KEYS.get(name)
    if key is None:
        section = [other for other in KEYS if other.startswith(name + ".")]
        if section:
            raise InputError(
                f"{place}{name} is a group of keys. Choose from: {', '.join(section)}."
            )
        siblings = [other for other in KEYS if other.split(".")[0] == name.split(".")[0]]
        raise InputError(f"{place}'{name}' is not a key. {suggest(name, siblings or KEYS, 20)}")
    if value is None:
        return key.default
    try:
        value = key.type.check(str(value) if isinstance(value, Path) else value)
        if key.type.is_file and not (name == "robot.urdf" and value in bundled_arms()):
            value = str(folder / Path(value).expanduser())
    except (ValueError, RuntimeError) as error:
        raise InputError(f"{place}{name}: {error}") from None
    if name == "format" and value > FORMAT:
        raise InputError(
            f"{place}format: this scenario has format {value}, and this version reads up to "
            f"{FORMAT}. Upgrade robot_tracking."
        )
    return value


def _as_lists(value: Any) -> Any:
    return [_as_lists(entry) for entry in value] if isinstance(value, tuple) else value
