"""The expected answers of the verbs that make new intervals, worked out base by base."""

from itertools import groupby


def complete(frame):
    """The rows that have a chromosome and both endpoints."""
    return frame.drop_nulls(["chrom", "start", "end"]).to_dicts()


def bases(rows):
    return {base for row in rows for base in range(row["start"], row["end"])}


def runs(numbers):
    """The half-open stretches of consecutive numbers."""
    groups = groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0])
    stretches = [[number for _, number in group] for _, group in groups]
    return [(stretch[0], stretch[-1] + 1) for stretch in stretches]


def by_chrom(rows):
    rows = list(rows)
    names = dict.fromkeys(row["chrom"] for row in rows)
    return {name: [row for row in rows if row["chrom"] == name] for name in names}


def merged(frame, distance=0):
    """(chrom, start, end, ids). Half steps tell touching intervals from those a base apart."""
    found = []
    for chrom, rows in by_chrom(complete(frame)).items():
        reach = {n for r in rows for n in range(2 * r["start"], 2 * (r["end"] + distance) + 1)}
        for low, high in runs(reach):
            ids = [row["id"] for row in rows if low <= 2 * row["start"] < high]
            found.append((chrom, low // 2, high // 2 - distance, ids))
    return found
