"""The problems that ship with the package."""

import os
import tomllib
from pathlib import Path

from reliopt.core.errors import InputError, quote, suggest

_PACKAGE = Path(__file__).parent.parent
_FOLDER = (
    _PACKAGE / "problems" if (_PACKAGE / "problems").is_dir() else _PACKAGE.parent / "problems"
)


def examples() -> dict[str, str]:
    """The name of each shipped problem, and what it asks.

    Returns
    -------
    dict
        The question that each answers, by its name.

    Examples
    --------
    >>> import reliopt
    >>> "fyffe" in reliopt.examples()
    True
    """
    return {
        path.stem: path.read_text("utf-8").partition("\n")[0].lstrip("# ")
        for path in sorted(_FOLDER.glob("*.toml"))
    }


def copy_example(name: str, folder: str | os.PathLike[str] = ".") -> Path:
    """Copy a shipped problem and its tables into a folder.

    Parameters
    ----------
    name : str
        One of the names that `examples` gives.
    folder : str or Path, default "."
        Where to put the files. It is made if need be.

    Returns
    -------
    Path
        The path of the problem file.

    Raises
    ------
    InputError
        If there is no such example, or a different file of the same name is already there.

    Examples
    --------
    >>> import reliopt
    >>> reliopt.copy_example("fyffe", "study").as_posix()
    'study/fyffe.toml'
    """
    name = name.removesuffix(".toml")
    if name not in examples():
        cause = f"there is no example {quote(name)}; {suggest(name, examples())}"
        raise InputError(cause)
    problem = _FOLDER / f"{name}.toml"
    sources = _tables_in(problem.name)
    copies = {Path(folder, source.name): source.read_bytes() for source in sources}
    try:
        for path, content in copies.items():
            if path.exists() and path.read_bytes() != content:
                cause = "this file is already there, and differs; choose another folder"
                raise InputError(cause, place=str(path))
        Path(folder).mkdir(parents=True, exist_ok=True)
        for path, content in copies.items():
            path.write_bytes(content)
    except OSError as error:
        cause = f"the example cannot be written here: {error.strerror}"
        raise InputError(cause, place=str(folder)) from None
    return Path(folder, problem.name)


def _tables_in(value: object) -> list[Path]:
    """The shipped files that the keys of a problem name, with those that its parts name."""
    if isinstance(value, dict):
        return [table for each in value.values() for table in _tables_in(each)]
    if not (isinstance(value, str) and (file := _FOLDER / value).is_file()):
        return []
    keys = tomllib.loads(file.read_text("utf-8")) if file.suffix == ".toml" else {}
    return [file, *_tables_in(keys)]
