"""A scenario: a checked value for every key, from a file, a bundled name and overrides."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from operator import attrgetter
from pathlib import Path
from typing import Any

from robot_tracking.errors import InputError, suggest
from robot_tracking.io.path_files.waypoint_file import is_path_file
from robot_tracking.io.urdf.bundled import bundled_arms, bundled_scenarios
from robot_tracking.settings.choices import CHOICES, Choice
from robot_tracking.settings.keys import declared_keys, key
from robot_tracking.settings.sections.control import ControllerSettings
from robot_tracking.settings.sections.hardware import HardwareSettings
from robot_tracking.settings.sections.ik import IkSettings
from robot_tracking.settings.sections.monitor import MonitorSettings
from robot_tracking.settings.sections.path import PathSettings
from robot_tracking.settings.sections.plant import PlantSettings
from robot_tracking.settings.sections.report import ReportSettings
from robot_tracking.settings.sections.robot import RobotSettings
from robot_tracking.settings.sections.safety import SafetySettings
from robot_tracking.settings.sections.scene import SceneSettings
from robot_tracking.settings.sections.task import TaskSettings
from robot_tracking.settings.side_files import (
    MOST_EMBEDDED,
    MOST_INLINE,
    SIDE_FILES,
    names_a_file,
    read_value,
    size_of,
    write_value,
)
from robot_tracking.settings.value_types import ROS_NAME, TEXT, as_plain, number, shown, whole
from robot_tracking.settings.yaml_text import dump_yaml, parse_value, read_yaml

FORMAT = 3
_SINCE_FORMAT = {1: {"controller.adapt": False}, 2: {}}
"""What makes a scenario of an earlier format run as it always did."""
_SOURCES = ("path.file", "path.points")
_ALTERNATIVES = (("path.period", "path.speed"), _SOURCES)
"""Overriding one of a pair drops the other from the scenario file."""


@dataclass(frozen=True)
class Settings:
    """A value for every key: "path.size" is `settings.path.size`. None is absent."""

    format: int = key(whole(1), "The version of the scenario format.", default=FORMAT)
    description: str | None = key(TEXT, "One line for `robot-tracking list` and the report.")
    laps: int | None = key(
        whole(1, 1_000_000), "Measured laps. Three when absent, and one for an open path."
    )
    speed_override: float = key(
        number(0.001, 1),
        "The share of the planned speed to begin with. `/tracking/speed_override` changes it.",
        default=1.0,
    )
    namespace: str | None = key(ROS_NAME, "The ROS namespace of every node and topic.")
    robot: RobotSettings = RobotSettings()
    task: TaskSettings = TaskSettings()
    scene: SceneSettings = SceneSettings()
    path: PathSettings = PathSettings()
    ik: IkSettings = IkSettings()
    controller: ControllerSettings = ControllerSettings()
    safety: SafetySettings = SafetySettings()
    plant: PlantSettings = PlantSettings()
    hardware: HardwareSettings = HardwareSettings()
    monitor: MonitorSettings = MonitorSettings()
    report: ReportSettings = ReportSettings()
    chosen: tuple[Choice, ...] | None = key(
        CHOICES,
        "Which keys a run has chosen and stored, and from what. They are chosen anew when that "
        "changes. A key that is edited or overridden counts as given.",
    )

    def by_name(self) -> dict[str, Any]:
        """Every value under its dotted name, for code that treats all keys alike."""
        return dict(zip(KEYS, map(as_plain, attrgetter(*KEYS)(self)), strict=True))

    def updated(self, values: Mapping[str, Any]) -> Settings:
        """A copy with these values, each checked. None restores a key's default."""
        return self._with(((name, value, "") for name, value in values.items()), Path.cwd())

    def filled(self, values: Mapping[str, Any]) -> Settings:
        """A copy with these values where it has none."""
        return self.updated(
            {n: value for n, value in values.items() if attrgetter(n)(self) is None}
        )

    def overridden(self, values: Mapping[str, Any]) -> Settings:
        """As `updated`, with values that a user gives: they displace what would contradict them."""
        values = _dotted(values)
        given = {name for name, value in values.items() if value is not None}
        dropped = {name: None for pair in _ALTERNATIVES if given & {*pair} for name in pair}
        marks = [mark for mark in self.chosen or () if mark.key not in given]
        return self.updated({"chosen": marks or None, **dropped, **values, **_implied(values)})

    def embeddable(self) -> Settings:
        """A copy without the values that are too large for a bag, a report or a ROS parameter."""
        return self.updated(dict.fromkeys(self._larger_than(MOST_EMBEDDED)))

    def to_yaml(self) -> str:
        """The text of a scenario that is whole in itself, but for any value that is very large."""
        left_out = (
            f"# {name} is too large to be here.\n" for name in self._larger_than(MOST_EMBEDDED)
        )
        return "".join(left_out) + dump_yaml(self.embeddable().by_name())

    def store(self, file: Path) -> None:
        """Write a new scenario file that loads as these settings, with large values beside it."""
        values, beside = self.by_name(), {n: SIDE_FILES[n] for n in self._larger_than(MOST_INLINE)}
        with file.open("x", encoding="utf-8") as scenario:  # Fails if two runs race.
            for name, side_file in beside.items():
                write_value(file.with_name(side_file), values[name])
            scenario.write(dump_yaml(values | beside))

    def _larger_than(self, characters: int) -> list[str]:
        return [name for name in SIDE_FILES if size_of(attrgetter(name)(self)) > characters]

    def _with(self, entries: Iterable[tuple[str, Any, str]], folder: Path) -> Settings:
        settings = self
        for name, value, place in entries:
            if whole_key := _mapping_of(name):
                entry = {name[len(whole_key) + 1 :]: value}
                name, value = whole_key, {**(attrgetter(whole_key)(settings) or {}), **entry}
            settings = _replaced(settings, name, _checked(name, value, place, folder))
            if settings.format < FORMAT:
                settings = settings.updated({"format": FORMAT, **_SINCE_FORMAT[settings.format]})
        return settings


KEYS = dict(declared_keys(Settings))


def load_scenario(
    source: str | Path | Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
    side_files: bool = True,
) -> Settings:
    """A YAML file, a bundled name, a path file or a mapping of keys, changed by `overrides`.

    A relative path in a file is relative to that file, and otherwise to the working folder.
    Without `side_files`, as for somebody's bag, a value that is in a file of its own is left out.
    """
    overrides = _dotted(overrides or {})
    if isinstance(source, Mapping):
        if not source and not overrides:
            raise InputError(
                "The scenario is empty. Give it a path, as in {'path.shape': 'circle'}."
            )
        return Settings().overridden(source).overridden(overrides)
    if source is None:
        return Settings().overridden(overrides)
    if not isinstance(source, str | Path):
        raise InputError(
            f"{shown(source)} is not a scenario. Give a file, a bundled name or a mapping of keys, "
            "and waypoints as in {'path.points': rows}."
        )
    file = _scenario_file(str(source))
    if is_path_file(file):
        return Settings().overridden({"path.file": file}).overridden(overrides)
    found = read_yaml(file)
    if not found:
        raise InputError(f"{file} is empty. Give it a path, as in 'path: {{shape: circle}}'.")
    values = {
        name: value
        for name, (value, _) in found.items()
        if not names_a_file(name, value) or (side_files and name not in overrides)
    }
    # The format comes first, since a later one may have keys that this version doesn't know.
    names = sorted(values, key=lambda name: name != "format")
    entries = [(name, values[name], f"{file}, line {found[name][1]}: ") for name in names]
    settings = Settings()._with(entries, file.absolute().parent)
    return settings.updated(_implied(values)).overridden(overrides)


def _implied(values: Mapping[str, Any]) -> dict[str, str]:
    has_source = any(values.get(name) is not None for name in _SOURCES)
    return {"path.shape": "file"} if has_source and values.get("path.shape") is None else {}


def _dotted(values: Mapping[str, Any], start: str = "") -> dict[str, Any]:
    """Keys may be nested, as they are in a file."""
    found: dict[str, Any] = {}
    for part, value in values.items():
        name = f"{start}{part}"
        is_group = isinstance(value, Mapping) and name not in KEYS and value
        for whole_name, entry in (
            _dotted(value, f"{name}.") if is_group else {name: value}
        ).items():
            if whole_name in found:
                raise InputError(f"{whole_name} is given twice. Keep one.")
            found[whole_name] = entry
    return found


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
    whole_key = _mapping_of(name)
    kind = KEYS[whole_key].type.entry if whole_key else KEYS[name].type if name in KEYS else None
    if kind is not None and kind.is_text and text not in ("", "null", "~") and text[0] not in "'\"":
        return text
    return parse_value(text, name)


def _mapping_of(name: str) -> str | None:
    """The key whose mapping holds the entry `name`, if there is one."""
    whole_key = ".".join(name.split(".")[:2])
    is_entry = whole_key != name and whole_key in KEYS and KEYS[whole_key].type.entry is not None
    return whole_key if is_entry else None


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
    declared = KEYS.get(name)
    if declared is None:
        section = [other for other in KEYS if other.startswith(name + ".")]
        if section:
            raise InputError(
                f"{place}{name} is a group of keys. Choose from: {', '.join(section)}."
            )
        siblings = [other for other in KEYS if other.split(".")[0] == name.split(".")[0]]
        raise InputError(f"{place}'{name}' is not a key. {suggest(name, siblings or KEYS, 20)}")
    if value is None:
        return declared.default
    try:
        value = str(value) if isinstance(value, Path) else value
        if names_a_file(name, value):
            value = read_value(name, folder / Path(value).expanduser())
        value = declared.type.check(value)
        if declared.type.is_file and not (name == "robot.urdf" and value in bundled_arms()):
            value = str(folder / Path(value).expanduser())
        if declared.type.anchor is not None:
            value = declared.type.anchor(value, folder)
    except (ValueError, RuntimeError) as error:
        raise InputError(f"{place}{name}: {error}") from None
    if name == "format" and value > FORMAT:
        raise InputError(
            f"{place}format: this scenario has format {value}, and this version reads up to "
            f"{FORMAT}. Upgrade robot_tracking."
        )
    return value


def _replaced(section: Any, name: str, value: Any) -> Any:
    first, _, rest = name.partition(".")
    inner = _replaced(getattr(section, first), rest, value) if rest else value
    return replace(section, **{first: inner})
