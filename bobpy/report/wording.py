"""Numbers and users' text, made fit for a status line or a picture."""


def amount(number: float) -> str:
    """To three figures, as in 950, 12.3k or 4.5M."""
    for unit in ("", "k", "M", "G", "T"):
        if abs(number) < 999.5:
            return f"{number:.3g}{unit}"
        number /= 1000
    return f"{number * 1e15:.3g}"


def duration(seconds: float) -> str:
    if seconds < 99.95:
        return f"{seconds:.3g} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def relative_gap(objective: float, bound: float) -> float:
    """Their distance over the objective's size."""
    return abs(objective - bound) / abs(objective) if objective else float("inf") if bound else 0.0
