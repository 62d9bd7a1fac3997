"""The files of `config/`, wherever the install has put them."""

from pathlib import Path


def _find_config() -> Path:
    """A checkout has it beside the package. pip and colcon put it in `share/` of their prefix."""
    package = Path(__file__).parents[1]
    checkouts = [package.parent, package.resolve().parent]
    folders = [root / "config" for root in checkouts if (root / "package.xml").is_file()]
    folders += [prefix / "share" / package.name / "config" for prefix in package.parents]
    return next((folder for folder in folders if folder.is_dir()), folders[0])


CONFIG = _find_config()


def shipped() -> dict[str, Path]:
    """The shipped scenarios, by name."""
    return {path.stem: path for path in sorted(CONFIG.glob("*.yaml"))}


def relocated(path: str) -> str:
    """A stored scenario may name a shipped model in the `config/` of an earlier install."""
    stored = Path(path)
    was_shipped = stored.parts[-3:-1] == ("dist_opt_ros", "config")
    if was_shipped and not stored.exists() and (CONFIG / stored.name).exists():
        return str(CONFIG / stored.name)
    return path
