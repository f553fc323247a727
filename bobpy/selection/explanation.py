"""What `--show-schedule` prints."""

from collections.abc import Iterable, Sequence

from bobpy.errors import printable
from bobpy.selection.knowledge import RecordedRun
from bobpy.selection.planner import Planner


def explain(planner: Planner, cores: int) -> str:
    names = planner.names
    if not planner.predicts:
        return f"There is a core for every member, so all run from the start: {', '.join(names)}"
    forecast = planner.forecast()
    table, neighbours = forecast.table, forecast.first.neighbours
    lines = [f"pre-solving: {_turns(planner.presolve, names)}"] if planner.presolve else []
    titles = (
        f"first round, by {planner.settings.selector} from {len(table.instances)} instances:",
        "second round (each one after it is twice as long):",
    )
    for title, lanes in zip(titles, forecast.lanes(cores)):
        lines += [title, *(f"  core {core}: {_turns(lane, names)}" for core, lane in enumerate(lanes, 1))]
    if neighbours is not None:
        rows = [["distance", *table.members, "neighbour"]]
        for row, distance in zip(*neighbours):
            instance = table.instances[row]
            runs = (_outcome(instance.runs.get(member), table.limit) for member in table.members)
            rows.append(
                [
                    f"{distance:.2f}",
                    *runs,
                    printable(instance.name),
                ]
            )
        widths = [max(map(len, column)) for column in zip(*rows)]
        lines.append("the neighbours, with seconds to close each or (the objective reached):")
        lines += ["  ".join(["", *map(str.rjust, row[:-1], widths), row[-1]]) for row in rows]
    return "\n".join(lines)


def _turns(turns: Iterable[tuple[int, float]], names: Sequence[str]) -> str:
    return ", ".join(
        f"{names[member]} {seconds:.{3 if seconds < 100 else 6}g} s" for member, seconds in turns
    )


def _outcome(run: RecordedRun | None, limit: float) -> str:
    if run is not None and run.status == "closed" and run.time <= limit:
        return f"{run.time:.2f}"
    reached = [objective for at, objective in run.solutions if at <= limit] if run else []
    return f"({reached[-1]:.12g})" if reached else "-"
