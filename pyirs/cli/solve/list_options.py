"""Options that take several values, and leave a file's name after them to FILE."""

import argparse
import os
import re
from collections.abc import Callable
from typing import Any

_SUFFIX = re.compile(r"(?i).*\.(mat|npz|npy|h5|hdf5|csv|tsv|txt|dat)")


class Values(argparse.Action):
    """Like ``nargs="+"``. Its ``type`` is applied here, since argparse would apply it to the files too."""

    def __init__(self, type: Callable[[str], Any] = str, extend: bool = False, **options: Any) -> None:
        super().__init__(nargs="+", **options)
        self._convert, self._extend = type, extend

    def __call__(self, parser: Any, namespace: argparse.Namespace, texts: Any, option: str | None = None) -> None:
        count = next((place for place in range(1, len(texts)) if self._is_file(texts[place])), len(texts))
        namespace.files = [*(namespace.files or ()), *texts[count:]]
        try:
            self.keep(namespace, [self._convert(text) for text in texts[:count]])
        except ValueError as error:
            raise argparse.ArgumentError(self, str(error)) from None

    def keep(self, namespace: argparse.Namespace, values: list[Any]) -> None:
        earlier = getattr(namespace, self.dest) if self._extend else None
        setattr(namespace, self.dest, [*(earlier or ()), *values])

    def _is_file(self, text: str) -> bool:
        if self._convert is str and (text.lower() == "none" or text.endswith(("]", ")"))):
            return False
        try:
            self._convert(text)
        except ValueError:
            return bool(os.path.exists(text) or _SUFFIX.fullmatch(text))
        return self._convert is str and bool(os.path.isfile(text) or _SUFFIX.fullmatch(text))


def one_or_each(values: list[Any] | None) -> Any:
    return values[0] if values and len(values) == 1 else values
