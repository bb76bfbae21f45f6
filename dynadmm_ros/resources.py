"""Find the files that ship beside the code, in a checkout, a venv or a colcon workspace."""

from pathlib import Path


def shipped(name: str) -> Path:
    """The path of a shipped file or folder, such as ``config/demo.yaml``."""
    parents = Path(__file__).resolve().parents
    roots = [parent / "share" / "dynadmm_ros" for parent in parents]
    if (parents[1] / "package.xml").exists():
        roots.insert(0, parents[1])
    for root in roots:
        if (root / name).exists():
            return root / name
    raise FileNotFoundError(f"{name} is missing from this installation of dynadmm_ros")
