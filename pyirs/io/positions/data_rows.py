"""Which of the rows below a header are positions, and whether their entries line up."""

from collections import Counter

from pyirs.io.positions.columns import TableLayout
from pyirs.io.tables.lengths import count_numbers, marks_missing, parse_length
from pyirs.io.text import SUMMARY, Row


def data_rows(layout: TableLayout) -> list[Row]:
    """The rows without comments, repeated headers, totals and closing notes."""
    rows = [row for row in layout.rows if not layout.header or row.entries != layout.header.entries]
    if any(not row.comment for row in rows):
        for row in rows:
            if row.comment and 0 not in layout.columns and row.entries[0].isdecimal():
                raise ValueError(
                    f"line {row.line} may be a comment or a numbered position: remove the line or its mark"
                )
        rows = [row for row in rows if not row.comment]
    while len(rows) > 1 and (any(map(SUMMARY.fullmatch, rows[-1].entries[:2])) or _is_note(rows[-1], rows[-2], layout)):
        rows.pop()
    return rows


def _is_note(row: Row, previous: Row, layout: TableLayout) -> bool:
    """Whether a last row is prose, and not a position that lacks its numbers."""
    text, coordinates = " ".join(row.entries).strip(), row.pick(layout.columns)
    if count_numbers(row.entries) >= 2 or any(map(marks_missing, coordinates)) or parse_length(text):
        return False
    apart = row.line > previous.line + 1 or count_numbers(previous.entries) < 2
    return ":" in text or len(text.split()) > len(previous.entries) or (apart and not count_numbers(coordinates))


def check_widths(rows: list[Row], layout: TableLayout, separator: str) -> None:
    """An entry too many, or in a table aligned by spaces one too few, would shift the coordinates."""
    header = layout.header
    width = len(header.entries) if header else Counter(len(row.entries) for row in rows).most_common(1)[0][0]
    # With spaces between the entries, words of free text may follow the coordinates.
    after = len(layout.columns)
    free_text = separator == " " and max(layout.columns) < after
    free_text = free_text and not any(count_numbers(row.entries[after : after + 1]) for row in rows)
    for row in rows if separator and not free_text else []:
        extra = row.entries[width:]
        if (any(extra) and not extra[0].startswith(("#", "%"))) or (separator == " " and len(row.entries) < width):
            model = f"the header on line {header.line} has" if header else "most rows have"
            raise ValueError(
                f"line {row.line} has {len(row.entries)} cells, but {model} {width}: "
                "put quotation marks round any cell that holds the separator, and fill empty ones"
            )
