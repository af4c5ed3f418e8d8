"""The keyword arguments, in the groups of the command line's flags. None means the default."""

from collections.abc import Iterable, Mapping
from typing import Literal, TypedDict

ModelName = Literal["fitness", "extended", "configuration", "uniform", "max-entropy", "min-density"]
WeightsName = Literal["gravity", "corrected", "matched"]
ContagionName = Literal[
    "debtrank", "linear-debtrank", "nonlinear-debtrank", "furfine", "eisenberg-noe", "rogers-veraart"
]


class ReadOptions(TypedDict, total=False):
    columns: Mapping[str, str] | None
    sheet: str | int | None
    encoding: str | None
    delimiter: str | None
    decimal: Literal["detect", "point", "comma"]
    missing: Literal["error", "zero", "skip"]
    totals: Literal["detect", "drop", "keep"]
    transpose: bool


class RunOptions(TypedDict, total=False):
    seed: int
    uncertainty: Literal["sampling", "full"]
    backend: Literal["auto", "cpu", "cuda"]
    threads: int | None
    devices: Iterable[int] | int | None
    memory: int | str | None


class FitOptions(ReadOptions, total=False):
    model: ModelName
    links: float | None
    density: float | None
    z: float | None
    reciprocity: float | None
    weights: WeightsName | None
    balance: Literal["scale", "rest"]


class AnalyzeOptions(RunOptions, total=False):
    metrics: Iterable[str] | str | None
    curves: bool
    trials: int | None
    path_sources: int | None


class MeasureOptions(AnalyzeOptions, ReadOptions, total=False):
    pass


class StressOptions(RunOptions, ReadOptions, total=False):
    contagion: ContagionName
    recovery: float | None
    alpha: float | None
    external_recovery: float | None
    interbank_recovery: float | None
    max_rounds: int


class ValidateOptions(MeasureOptions, total=False):
    known: Iterable[int] | int | None
    subsets: int
    synthetic: int
    model: Iterable[ModelName] | str | None
    weights: WeightsName | None


def checked(function: str, options: Mapping[str, object], allowed: type, **more: object) -> dict[str, object]:
    """The options as the library takes them. A misspelt name must not pass for a default."""
    for name in options:
        if name not in allowed.__annotations__:
            raise TypeError(f"{function}() has no option {name!r}. It takes: {', '.join(allowed.__annotations__)}.")
    keywords = {**options, **more}
    for name in ["metrics", "devices", "known"] + (["model"] if allowed is ValidateOptions else []):
        value = keywords.get(name)
        if isinstance(value, str):
            keywords[name] = [word.strip() for word in value.split(",")]
        elif value is not None:
            keywords[name] = list(value) if isinstance(value, Iterable) else [value]
    if keywords.get("sheet") is not None:
        keywords["sheet"] = str(keywords["sheet"])
    return keywords
