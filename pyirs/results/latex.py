"""A table for a paper. It needs no package."""

import re
import unicodedata

from pyirs.results.failures import printable

_LETTERS = {letter: "\\" + letter for letter in "#$%&_{}"}
_LETTERS |= {letter: f"{{{letter}}}" for letter in "[]*"}  # after a row's end, they would be its options
_LETTERS |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
_LETTERS |= {"<": r"\textless{}", ">": r"\textgreater{}", "`": r"\textasciigrave{}", '"': r"\texttt{\char34}"}
_LETTERS |= {"±": r"$\pm$", "×": r"$\times$", "−": "$-$", "≤": r"$\le$", "≥": r"$\ge$", "≈": r"$\approx$"}
_LETTERS |= {"∞": r"$\infty$", "µ": r"$\mu$"}
_LETTERS |= {letter: f"$_{digit}$" for digit, letter in enumerate("₀₁₂₃₄₅₆₇₈₉")}
_LETTERS |= {
    letter: f"$\\{name.title() if letter.isupper() else name}$"
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
    for name in [unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")]
}


def latex(caption: str, columns: list[list[str]], notes: list[str]) -> str:
    head, *body = (" & ".join(map(escaped, row)) + r" \\" for row in zip(*columns, strict=True))
    lines = [r"\begin{table}", r"\centering", rf"\caption{{{escaped(caption)}}}"]
    lines += [rf"\begin{{tabular}}{{{'l' * len(columns)}}}", r"\hline", head, r"\hline", *body, r"\hline"]
    lines += [r"\end{tabular}", *(rf"\par\smallskip{{\footnotesize {escaped(note)}\par}}" for note in notes)]
    return "\n".join([*lines, r"\end{table}"])


def escaped(text: str) -> str:
    """Text that LaTeX prints as it stands."""
    return re.sub("-(?=-)", "-{}", "".join(_LETTERS.get(letter, letter) for letter in printable(text)))
