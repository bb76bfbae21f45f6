"""The short table that ends a run."""

from typing import Any

from dynadmm_ros.report.words import conditions, figure, label, loss_share

MOST_ROWS = 12
ENDS = 4  # rows kept at each end of a longer table


def format_table(summary: dict[str, Any]) -> str:
    """Each robot's error beside a central filter's and its own alone, and its packets."""
    central = summary["central"]["rmse"]
    robots = summary["robots"]
    team = summary["team"] | summary["packets"]
    team |= {"name": "team", "alone_rmse": summary["alone"]["rmse"]}
    scored = team["rmse"] is not None
    if len(robots) > MOST_ROWS and scored:  # show the best and the worst; no track is the worst
        robots = sorted(robots, key=lambda robot: (robot["rmse"] is None, robot["rmse"]))
    if len(robots) > MOST_ROWS:
        gap = [f"({len(robots) - 2 * ENDS:,} more)"]
        body = [_cells(robot, central) for robot in robots[:ENDS] + robots[-ENDS:]]
        body.insert(ENDS, gap)
    else:
        body = [_cells(robot, central) for robot in robots]
    header = ["robot", "error", "central", "alone", "NEES", "coverage", "sent", "lost", ""]
    rows = [header, *body, _cells(team, central)]
    if not scored:
        rows = [row[:1] + row[5:] for row in rows]
    lines = _align(rows)
    lines.insert(-1, "-" * len(lines[-1]))
    return "\n".join(
        [f"{label(summary['scenario'], 40)}: {conditions(summary)}", *lines, _key(summary)]
    )


def _cells(robot: dict[str, Any], central: float | None) -> list[str]:
    share = loss_share(robot)
    return [
        label(robot["name"]),
        *map(figure, (robot["rmse"], central, robot["alone_rmse"])),
        figure(robot["nees"], 2),
        figure(robot["coverage"], 2),
        f"{robot['sent']:,}",
        f"{robot['lost']:,}",
        "" if share is None else f"({share:.0%})",
    ]


def _align(rows: list[list[str]]) -> list[str]:
    widths = [max(len(row[k]) for row in rows if k < len(row)) for k in range(len(rows[0]))]
    return [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
        for name, *cells in rows
    ]


def _key(summary: dict[str, Any]) -> str:
    if summary["team"]["rmse"] is not None:
        return f"Errors are position RMSE in metres, from {summary['scored_from']:g} s on."
    if summary["team"]["coverage"]:
        return "Errors are unknown: the run has no truth to score against."
    return "No robot had an estimate to score."
