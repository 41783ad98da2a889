"""A scenario: a checked value for every key, from a file, a bundled name and overrides."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from operator import attrgetter
from pathlib import Path
from typing import Any

from robot_tracking.errors import InputError, suggest
from robot_tracking.io.urdf.bundled import bundled_arms, bundled_scenarios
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
from robot_tracking.settings.value_types import ROS_NAME, TEXT, as_plain, whole
from robot_tracking.settings.yaml_text import dump_yaml, parse_value, read_yaml

FORMAT = 2
_SINCE_FORMAT_1 = {"format": FORMAT, "controller.adapt": False}
"""What makes a scenario of format 1 run as it always did."""
_ALTERNATIVES = (("path.period", "path.speed"),)
"""Overriding one of a pair drops the other from the scenario file."""


@dataclass(frozen=True)
class Settings:
    """A value for every key: "path.size" is `settings.path.size`. None is absent."""

    format: int = key(whole(1), "The version of the scenario format.", default=FORMAT)
    description: str | None = key(TEXT, "One line for `robot-tracking list` and the report.")
    laps: int | None = key(
        whole(1, 1_000_000), "Measured laps. Three when absent, and one for an open path."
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

    def to_yaml(self) -> str:
        """The text of a scenario file that loads as these settings."""
        return dump_yaml(self.by_name())

    def _with(self, entries: Iterable[tuple[str, Any, str]], folder: Path) -> Settings:
        settings = self
        for name, value, place in entries:
            if whole_key := _mapping_of(name):
                entry = {name[len(whole_key) + 1 :]: value}
                name, value = whole_key, {**(attrgetter(whole_key)(settings) or {}), **entry}
            settings = _replaced(settings, name, _checked(name, value, place, folder))
            if settings.format == 1:
                settings = settings.updated(_SINCE_FORMAT_1)
        return settings


KEYS = dict(declared_keys(Settings))


def load_scenario(
    source: str | Path | None = None, overrides: Mapping[str, Any] | None = None
) -> Settings:
    """The scenario in a YAML file or with a bundled name, changed by `overrides`.

    A relative path in a file is relative to that file, and in `overrides` to the working folder.
    """
    settings = Settings()
    if source is not None:
        file = _scenario_file(str(source))
        found = read_yaml(file)
        # The format comes first, since a later one may have keys that this version doesn't know.
        names = sorted(found, key=lambda name: name != "format")
        entries = [(name, found[name][0], f"{file}, line {found[name][1]}: ") for name in names]
        settings = settings._with(entries, file.absolute().parent)
    given = {name for name, value in (overrides or {}).items() if value is not None}
    dropped = {
        name: None for pair in _ALTERNATIVES if given & {*pair} for name in pair if name in KEYS
    }
    return settings.updated({**dropped, **(overrides or {})})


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
        value = declared.type.check(str(value) if isinstance(value, Path) else value)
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
