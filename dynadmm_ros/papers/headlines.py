"""The few figures that `dynadmm paper` prints. The rest are in results.json."""

import json
from pathlib import Path
from typing import Any

# For each paper, a heading for each of the chosen keys of its results.
HEADINGS = {
    "ling-ribeiro": {
        "mean_error": "Mean distance from the signal",
        "final_error_under_loss": "Last error, with packets lost",
    },
    "cao-liu": {"sharing": "Sharing: the error's level, and the step that reaches it"},
    "bastianello": {"median_iterations": "Median iterations to converge (- if it did not)"},
    "zhang-zavlanos": {"methods": "Each method's last errors"},
    "falsone": {"tracking_admm": "Tracking-ADMM's last errors", "lossy": "With packets lost"},
}


def headlines(path: Path) -> str:
    results = json.loads(path.read_text(encoding="utf-8"))
    lines = []
    for key, heading in HEADINGS[results["paper"]].items():
        width = max(map(len, results[key]))
        lines += [heading, *(f"  {name:<{width}}  {_text(v)}" for name, v in results[key].items())]
    return "\n".join(lines)


def _text(value: Any) -> str:
    if not isinstance(value, dict):
        return "-" if value is None else f"{value:.0f}" if value >= 100 else f"{value:.2g}"
    return "; ".join(f"{name.replace('_', ' ')}: {_text(part)}" for name, part in value.items())
