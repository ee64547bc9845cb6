"""The results as rows of text. The first row is the heading."""

from zoo.evaluation.bd_rate import BdRate
from zoo.evaluation.results import Results

Table = list[list[str]]
_NONE = "–"


def means(results: Results) -> Table:
    columns = [("bytes", "Bytes", 0), ("bpp", "bpp", 4)]
    columns += [(metric.name, metric.title, metric.digits) for metric in results.metrics]
    columns += [("encode_s", "Encode s", 2), ("decode_s", "Decode s", 2)]
    table = [["Codec", *(title for _, title, _ in columns)]]
    for result in results.points:
        found = result.means
        cells = [
            f"{found[key]:.{digits}f}" if key in found else _NONE for key, _, digits in columns
        ]
        table.append([result.point.name, *cells])
    return table


def bd_rates(results: Results) -> tuple[Table, list[str]]:
    """Also its footnotes: what it means, and why a figure is partial or was declined."""
    table = [
        [f"BD-rate against {results.reference}", *(metric.title for metric in results.metrics)]
    ]
    notes: list[str] = []

    def mark(note: str) -> str:
        if note not in notes:
            notes.append(note)
        return f" [{notes.index(note) + 1}]"

    def cell(value: BdRate | str) -> str:
        if not isinstance(value, BdRate):
            return _NONE + mark(f"Declined: {value}.")
        figure = f"{abs(value.percent):.1f}% {'fewer' if value.percent < 0 else 'more'}"
        if round(value.overlap, 2) == 1:
            return figure
        shared = f"{value.overlap:.0%} of the curve's range of quality"
        return figure + mark(f"Only for the {shared} that {results.reference} also reaches.")

    table += [[curve, *map(cell, row.values())] for curve, row in results.bd_rates().items()]
    if len(table) == 1:
        return [], []
    meaning = f"The bytes that each needs for the same score as {results.reference}, on average."
    return table, [meaning, *(f"[{number}] {note}" for number, note in enumerate(notes, 1))]


def _aligned(table: Table) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        for name, *cells in table
    ]


def for_terminal(results: Results) -> str:
    table, footnotes = bd_rates(results)
    blocks = [_aligned(means(results)), _aligned(table) + footnotes, results.notes]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)
