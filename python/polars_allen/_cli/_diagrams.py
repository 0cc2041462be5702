"""The text of `allen relations`."""

from polars_allen._relations import ALL, GROUPS, RELATIONS

RIGHT = (6, 14)
LEFT = {
    "<": (0, 4),
    "m": (2, 6),
    "o": (2, 10),
    "fi": (2, 14),
    "di": (2, 18),
    "s": (6, 10),
    "=": (6, 14),
    "si": (6, 18),
    "d": (8, 12),
    "f": (10, 14),
    "oi": (10, 18),
    "mi": (14, 18),
    ">": (16, 20),
}


def relation_table() -> str:
    """Each relation as a left interval, drawn against one right interval."""
    lines = [_line("", "RIGHT", RIGHT, "=")]
    lines += [_line(relation, relation.name.lower(), LEFT[relation], "#") for relation in RELATIONS]
    lines += ["", "Each line reads LEFT relation RIGHT, with LEFT drawn as #. The groups:", ""]
    for name, members in GROUPS.items():
        symbols = " ".join(relation for relation in RELATIONS if relation in members)
        lines.append(f"  {name:<12}{'all 13' if members == ALL else symbols}")
    return "\n".join(lines)


def _line(symbol: str, name: str, span: tuple[int, int], mark: str) -> str:
    cells = (
        mark if span[0] <= at < span[1] else "." if RIGHT[0] <= at < RIGHT[1] else " "
        for at in range(max(span[1], RIGHT[1]))
    )
    return f"  {symbol:<4}{name:<15}{''.join(cells)}"
