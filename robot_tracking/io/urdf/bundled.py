"""The arms, scenarios and launch files that come with the package."""

from pathlib import Path

PACKAGE = "robot_tracking"


def share_directory() -> Path:
    """The folder that holds `urdf/`, `config/` and `launch/`, however the package was installed."""
    package = Path(__file__).resolve().parents[2]
    if (package.parent / "package.xml").is_file() and (package.parent / "urdf").is_dir():
        return package.parent
    # Installers put data in PREFIX/share and code somewhere below PREFIX. The nearest such folder
    # belongs to this copy of the code, which the ament index and sys.prefix don't promise.
    for prefix in package.parents:
        share = prefix / "share" / PACKAGE
        if (share / "urdf").is_dir():
            return share
    raise FileNotFoundError(
        f"No share/{PACKAGE} folder is installed above {package}. Install the package again."
    )


def bundled_arms() -> dict[str, Path]:
    """Each bundled arm's name and its URDF."""
    return _by_stem("urdf", "*.urdf")


def bundled_scenarios() -> dict[str, Path]:
    """Each bundled scenario's name and its YAML file."""
    return _by_stem("config", "*.yaml")


def _by_stem(folder: str, pattern: str) -> dict[str, Path]:
    return {file.stem: file for file in sorted((share_directory() / folder).glob(pattern))}
