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
    """Also the footnotes that say why a figure was declined."""
    table = [
        [f"BD-rate against {results.reference}", *(metric.title for metric in results.metrics)]
    ]
    reasons: list[str] = []

    def cell(value: BdRate | str) -> str:
        if isinstance(value, BdRate):
            return f"{value.percent:+.1f}% (over {value.overlap:.0%})"
        if value not in reasons:
            reasons.append(value)
        return f"{_NONE} [{reasons.index(value) + 1}]"

    table += [[curve, *map(cell, row.values())] for curve, row in results.bd_rates().items()]
    footnotes = [f"[{number}] Declined: {reason}." for number, reason in enumerate(reasons, 1)]
    return table if len(table) > 1 else [], footnotes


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
