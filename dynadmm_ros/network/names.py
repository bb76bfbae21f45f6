"""How a robot's name becomes a ROS namespace."""

import re


def namespace(name: str, parent: str = "") -> str:
    """The absolute namespace of a robot.

    A bare name lies in ``parent``; one with a slash counts from the root. ROS allows only
    letters, digits and single underscores, and no leading digit, so ``7`` becomes ``robot_7``.
    """
    tokens = [re.sub(r"[^A-Za-z0-9]+", "_", token) for token in name.split("/") if token]
    path = "/".join(f"robot_{token}" if token[0].isdigit() else token for token in tokens)
    return f"/{path}" if "/" in name else f"{parent.rstrip('/')}/{path}"
