"""A display's rows as lines of text."""

from rpg.viewing.displays.display import Row


def as_text(rows: list[Row], width: int) -> str:
    """Labels are padded to `width`, and a board's further lines are set under its first."""
    lines = []
    for row in rows:
        first, *rest = _lines(row)
        lines += [f"{row.label + ':':<{width}}{first}", *(" " * width + line for line in rest)]
    return "\n".join(lines)


def _lines(row: Row) -> list[str]:
    if row.kind == "dice":
        return [" ".join(f"[{face}]" for face in row.items)]
    if row.kind in ("text", "cards"):
        return [" ".join(row.items)]
    slant, margin = int(row.kind == "hexagons"), len(str(len(row.items)))
    columns = " ".join(chr(ord("a") + i) for i in range(len(row.items[0])))
    ranks = (f"{' ' * slant * i}{i + 1:>{margin}} {' '.join(cells)}" for i, cells in enumerate(row.items))
    return [f"{' ' * margin} {columns}", *ranks]
