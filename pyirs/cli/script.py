"""Runs a user's script as a module, and tells its errors from ours."""

import ast
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

_MODULE = "__pyirs_script__"


class ScriptError(Exception):
    """Its text is the traceback, from the script's first frame on."""


class Script:
    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as stream:
            if path.suffix == ".ipynb" or b"\0" in stream.read(1024):
                raise ValueError(f"{path} is not a Python script in UTF-8: give the .py file that defines the Scenario")
        try:
            self._tree = ast.parse(path.read_bytes(), str(path))
            self._code = compile(self._tree, str(path), "exec", dont_inherit=True)
        except SyntaxError as error:
            raise ScriptError("".join(traceback.format_exception_only(error))) from None

    @property
    def has_main_guard(self) -> bool:
        return any(isinstance(node, ast.If) and "'__main__'" in ast.unparse(node.test) for node in self._tree.body)

    @contextmanager
    def loaded(self, *, as_main: bool = False) -> Iterator[dict[str, Any]]:
        """The script's names, once it has run. Meanwhile it can import its neighbours, as under ``python FILE``."""
        module = ModuleType("__main__" if as_main else _MODULE)
        module.__file__ = str(self.path)
        replaced, search_path, argv = sys.modules.get(module.__name__), sys.path[:], sys.argv
        sys.modules[module.__name__], sys.argv = module, [str(self.path)]
        sys.path.insert(0, str(self.path.resolve().parent))
        try:
            try:
                exec(self._code, vars(module))
            except SystemExit as stop:
                if stop.code:  # and not the usual end, sys.exit(main())
                    raise
            yield vars(module)
        except Exception as error:
            frames = error.__traceback__
            while frames and frames.tb_frame.f_code.co_filename != str(self.path):
                frames = frames.tb_next
            if frames is None:
                raise
            raise ScriptError("".join(traceback.format_exception(type(error), error, frames))) from None
        finally:
            sys.path[:], sys.argv = search_path, argv
            del sys.modules[module.__name__]
            if replaced:
                sys.modules[module.__name__] = replaced
