"""Runs recipes, and holds what their stages give."""
from __future__ import annotations

import base64
import dataclasses
import html
import os
import shutil
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _save, _scqubits, _yaml
from ._analysis import Analysis, Scratch
from ._errors import Error, InputError, MissingError
from ._progress import Progress
from ._tables import read_table
from ._types import Json
from ._values import Doubt, Estimate, Estimates, Ranked, Reading, estimates
from ._windows import NextScan, extended

StrPath = Union[str, "os.PathLike[str]"]

PICTURE_FORMATS = ("pdf", "svg", "png")


def run(recipe: StrPath, *stages: str, settings: Mapping[str, object] | None = None, out: StrPath | None = None,
        progress: Progress = True) -> dict[str, Result]:
    """Runs a recipe, or only the stages named and their inputs, and returns each stage's result by its name.

    settings: changes vars and settings as --set does, such as {"peaks.min_snr": 4}.
    out: a folder in which to keep the results, pictures and report.
    progress: False for silence, or a function of (stage, done, total).

    A batch's results are named "item/stage", but for a stage that gathers all items.
    A failed stage or an unmet `expect` line raises Error.
    """
    changes = {name: _yaml.literal(value) for name, value in (settings or {}).items()}
    analysis = Analysis(Path(recipe).expanduser(), Path.cwd(), progress, changes)
    if out is None:
        return collect(analysis, stages)
    return collect(analysis, stages, "png", Path(out).expanduser().absolute())


def collect(analysis: Analysis, stages: Sequence[str], plots: str = "none", out: Path | None = None,
            heed_expect: bool = True) -> dict[str, Result]:
    """Runs an analysis, into a temporary folder unless one is given."""
    scratch = Scratch()
    outcome, reply = analysis.run(stages, out or scratch.path, plots)
    results, failed = {}, False
    batch = "items" in outcome
    for item in [*outcome.get("items", [outcome]), *filter(None, [outcome.get("gathered")])]:
        prefix = item["name"] + "/" if "name" in item else ""
        for name, stage in item["stages"].items():
            failed = failed or "result" not in stage
            if "result" in stage:
                files = _Files(analysis.folder / item["out"], name, scratch)
                results[prefix + name] = Result(name, stage["result"], files, None if batch else analysis)
    if failed or reply.code and heed_expect:
        raise Error(str(reply.error()), results)
    return results


def warned(fit: Result) -> Result:
    """Warns the caller's caller of a fit that is not trusted."""
    if not fit.trusted:
        warnings.warn(" ".join(["This fit is not trusted.", *(d.text for d in fit.doubts if d.grave)]), stacklevel=3)
    return fit


class _Files:
    """The files that one stage wrote. They are read on demand, by when a later run may have replaced them."""

    def __init__(self, folder: Path, stage: str, scratch: Scratch) -> None:
        self.stem, self.scratch = folder / stage, scratch
        self.stamps = {suffix: self.stamp(suffix) for suffix in ("csv", "npz", *PICTURE_FORMATS)}

    def stamp(self, suffix: str) -> tuple[int, int] | None:
        path = self.stem.with_suffix("." + suffix)
        return (path.stat().st_mtime_ns, path.stat().st_size) if path.exists() else None

    def path(self, suffix: str, content: str) -> Path:
        if not self.stamps[suffix]:
            raise MissingError(f"the stage {self.stem.name!r} has no {content}")
        if self.stamp(suffix) != self.stamps[suffix]:
            raise MissingError(f"{self.stem}.{suffix} has been replaced since this run; run it again")
        return self.stem.with_suffix("." + suffix)


class Result:
    """What one stage gave. `json` holds all of its fields, as the manual's reference lists them."""

    __module__ = "fluxtrace"

    def __init__(self, stage: str, json: Json, files: _Files, analysis: Analysis | None) -> None:
        self.stage = stage
        self.json = json
        self._files = files
        self._source = analysis

    @property
    def params(self) -> dict[str, Estimate]:
        """The parameters, fixed ones included. A later scan's own copy of one is named as in bias_half[1]."""
        params = estimates(self._field("params"))
        for i, scan in enumerate(self.json.get("scans", [])[1:], 1):
            params.update({f"{name}[{i}]": own for name, own in estimates(scan["params"]).items()})
        return params

    @property
    def derived(self) -> dict[str, Estimate]:
        """What follows from the parameters."""
        return estimates(self._field("derived"))

    @property
    def free(self) -> list[str]:
        """The free parameters, in the order of the covariance."""
        params = self.params
        return [name for name in self._field("correlation") if name in params]

    @property
    def covariance(self) -> NDArray[np.float64]:
        """Between the parameters in `free`. It is not finite for one that nothing limits."""
        names, params, correlation = self.free, self.params, self._field("correlation")
        errors = np.array([params[name].stderr for name in names])
        matrix = np.array([[correlation[a][b] for b in names] for a in names], np.float64)
        with np.errstate(invalid="ignore"):
            return np.asarray(matrix.reshape(len(names), len(names)) * np.outer(errors, errors), np.float64)

    @property
    def trusted(self) -> bool:
        """Every value that is not undetermined is right within its errors, as far as the program can tell."""
        return bool(self._field("trusted"))

    @property
    def doubts(self) -> list[Doubt]:
        """What to know before quoting the values, from this stage and all before it."""
        return [Doubt(d["code"], d["text"], tuple(d["params"]), d["grave"]) for d in self.json.get("doubts", [])]

    @property
    def readings(self) -> list[Reading]:
        """The other circuits that the data allow, the likeliest first."""
        return [Reading(r["params"], r["odds"], r["differs"]) for r in self.json.get("readings") or []]

    @property
    def ranking(self) -> list[Ranked]:
        """The fits of a comparison, best first."""
        return [Ranked(r["fit"], r["model"], r["log_evidence"], r["behind"],
                       {name: move["sigmas"] for name, move in r["moves"].items()}) for r in self._field("ranking")]

    @property
    def table(self) -> NDArray[np.void]:
        """The stage's CSV file as a structured array: its points, draws or predictions against bias."""
        return read_table(self._files.path("csv", "table"))

    @property
    def points(self) -> NDArray[np.void]:
        """A structured array of line, bias, frequency and sigma. A fit adds residual, inlier and, if joint, scan."""
        table = self.table
        if not {"bias", "frequency"} <= set(table.dtype.names or ()):
            raise MissingError(f"the stage {self.stage!r} has no points; "
                               f"its `table` has the columns {table.dtype.names}")
        return table

    @property
    def map(self) -> dict[str, NDArray[Any]]:
        """The bias, frequency and signal[bias, frequency] of a stage that gives a map."""
        with np.load(self._files.path("npz", "map")) as arrays:
            return dict(arrays)

    def curves(self, bias: ArrayLike | None = None, lines: Sequence[str] | None = None,
               scan: int | None = None) -> dict[str, NDArray[np.float64]]:
        """The fitted model's frequencies for each line, with the biases under "bias". Both default to the fit's."""
        wanted = None if bias is None else np.asarray(bias, float)
        grid = None if wanted is None else np.unique(wanted)
        points = self.then("levels", bias=grid, lines=[lines] if isinstance(lines, str) else lines, scan=scan).points
        curves: dict[str, NDArray[np.float64]] = {}
        for line in dict.fromkeys(points["line"].tolist()):
            own = np.sort(points[points["line"] == line], order="bias")
            curves.setdefault("bias", own["bias"] if wanted is None else wanted)
            curves[line] = own["frequency"][np.searchsorted(own["bias"], curves["bias"])]
        return curves

    def predict(self, *, scan: int | None = None, **at: float | str) -> dict[str, Estimate]:
        """What the circuit does at one working point.

        That is flux=0.5, bias=0.3, a value for each control, or line="0->1", frequency=4.2, near=0.3.
        """
        return estimates(self.then("predict", at={"point": at}, scan=scan, sweep=False).json["at"]["point"])

    def next_scan(self, *, cells: int, step: float | str, bias_range: ArrayLike, frequency_range: ArrayLike,
                  **settings: object) -> NextScan[Result]:
        """The windows that tell most within a budget of cells, with the other settings of the `next-scan` stage."""
        return NextScan(self.then("next-scan", cells=cells, step=step, bias_range=bias_range,
                                  frequency_range=frequency_range, **settings))

    def extend(self, measured: Iterable[tuple[float, ArrayLike, ArrayLike]], *, scan: int = 0) -> Result:
        """This fit made anew with more windows, each (bias, frequencies in GHz, signal), along one scan's sweep."""
        return warned(collect(extended(self._analysis(), measured, scan), [self.stage])[self.stage])

    def figure(self, path: StrPath, **settings: object) -> Result:
        """Draws the fit for a paper, with the settings of the `figure` stage, into a .pdf, .svg or .png file."""
        suffix = Path(path).suffix[1:].lower()
        if suffix not in PICTURE_FORMATS:
            raise InputError(f"{os.fspath(path)!r} must end in one of .{', .'.join(PICTURE_FORMATS)}")
        figure = self._then("figure", {"from": self.stage, **settings}, suffix)
        shutil.copyfile(figure._files.path(suffix, "picture"), Path(path).expanduser())
        return figure

    def then(self, kind: str, /, **settings: object) -> Result:
        """Adds a stage that takes this one's output, such as "refine" or "sample", and returns its result."""
        return self._then(kind, {"from": self.stage, **settings})

    def compare(self, **others: Mapping[str, object]) -> Result:
        """Fits the same points again with each keyword's settings of fit-circuit, and ranks those fits and this one.

        For example, fit.compare(harmonic={"params": {"harmonic2": "auto"}}).ranking.
        """
        analysis = self._analysis()
        taken = {*analysis.settings, *(analysis.draft["stages"] if analysis.draft else [self.stage])}
        if not others or taken & others.keys():
            raise InputError('give each other fit a new name and its settings, as in harmonic={"params": {...}}')
        like = {"use": "fit-circuit", "from": self.stage, "line_errors": True}
        fits = {name: _yaml.literal({**like, **settings}) for name, settings in others.items()}
        analysis = dataclasses.replace(analysis, settings={**analysis.settings, **fits})
        analysis, name = analysis.with_stage("compare", {"from": [self.stage, *fits]})
        return self._rerun(analysis, [name])[name]

    def to_scqubits(self, **at: float) -> Any:
        """The matching scqubits qubit, HilbertSpace or Circuit.

        The keywords set its fluxes and offset charges by name, such as flux=0.5. The others are as at zero bias where
        they are parameters of the fit, and else 0.
        """
        values = {name: estimate.value for name, estimate in self.params.items()}
        system = _scqubits.convert(self.json, values, at, self._levels)
        loose = [name for name, estimate in self.params.items() if estimate.undetermined]
        if loose:
            warnings.warn(f"The data do not fix {', '.join(loose)}, which scqubits will take as exact.", stacklevel=2)
        return system

    def save(self, folder: StrPath, *, overwrite: bool = False) -> Path:
        """Writes recipe.yaml, its data and its lock file into a folder, and returns the recipe's path."""
        return _save.save(self._analysis(), Path(folder).expanduser(), overwrite, self._rerun)

    def _field(self, name: str) -> Any:
        if name not in self.json:
            raise MissingError(f"the stage {self.stage!r} has no {name}, only {', '.join(self.json)}")
        return self.json[name]

    def _analysis(self) -> Analysis:
        if self._source is None:
            raise InputError("a result of a batch cannot be taken further from Python: add the stage to the recipe")
        return self._source

    def _then(self, kind: str, settings: Json, plots: str = "none") -> Result:
        given = {name: value for name, value in settings.items() if value is not None}
        analysis, name = self._analysis().with_stage(kind, given)
        return self._rerun(analysis, [name], plots)[name]

    def _rerun(self, analysis: Analysis, stages: Sequence[str] = (), plots: str = "none") -> dict[str, Result]:
        """Runs up to this stage again, which the cache makes quick, and makes sure that it still gives this result."""
        results = collect(analysis, [self.stage, *stages], plots, heed_expect=False)
        again = results[self.stage].json
        # Doubts may quote a file's path, which saving changes.
        if any(again[name] != self.json.get(name) for name in again if name not in ("doubts", "warnings", "notes")):
            raise Error(f"the stage {self.stage!r} no longer gives this result, since the recipe, its data or the "
                        "program has changed; run it again")
        return results

    def _levels(self, params: Mapping[str, float], count: int) -> NDArray[np.float64]:
        """The model's lowest levels over its ground state, at other parameters than the fit's."""
        settings = {"model": self.json["model"], "params": params, "bias": [0],
                    "lines": [f"0->{level + 1}" for level in range(count)]}
        return np.sort(self._then("levels", settings).points["frequency"])

    def _shown(self) -> tuple[str, Estimates]:
        """A heading, and every estimate."""
        heading = [self.stage, self.json.get("model")]
        if "rms" in self.json:
            heading.append(f"{self.json['inliers']} of {self.json['points']} points "
                           f"within {1000 * self.json['rms']:.3g} MHz rms")
        if "trusted" in self.json:
            heading.append("trusted" if self.trusted else "NOT TRUSTED")
        shown = Estimates({**self.params, **self.derived} if "correlation" in self.json else {})
        for point, entries in self.json.get("at", {}).items():
            shown.update({f"{point}.{name}": estimate for name, estimate in estimates(entries).items()})
        loose = sum(estimate.undetermined for estimate in shown.values())
        if loose:
            heading.append(f"{loose} {'value' if loose == 1 else 'values'} undetermined")
        return ", ".join(filter(None, heading)), shown

    def _remarks(self) -> list[str]:
        ranking = self.ranking if "ranking" in self.json else []
        return [*(f"{r.fit} ({r.model}): log evidence {r.log_evidence:.1f}, {r.behind:.1f} behind" for r in ranking),
                *(f"or {reading.differs}, at odds of {reading.odds:.2g}" for reading in self.readings),
                *self.json.get("advice", []),
                *(f"doubt: {doubt.text}" for doubt in self.doubts)]

    def __repr__(self) -> str:
        heading, shown = self._shown()
        return "\n".join(filter(None, [heading, repr(shown), *self._remarks()]))

    def _repr_html_(self) -> str:
        heading, shown = self._shown()
        doubts = "".join(f"<li>{html.escape(remark)}</li>" for remark in self._remarks())
        return f"<p><b>{html.escape(heading)}</b></p>{shown._repr_html_()}<ul>{doubts}</ul>{self._picture_html()}"

    def _picture_html(self) -> str:
        """Pictures take longer than many a fit, so they are drawn only to be shown."""
        try:
            if not self._files.stamps["png"] and self._source:
                self._files = self._rerun(self._source, plots="png")[self.stage]._files
            picture = self._files.path("png", "picture").read_bytes()
        except Error as error:
            return f"<p>{html.escape(str(error))}</p>"
        return f'<img alt="{html.escape(self.stage)}" style="max-width: min(100%, 800px)" ' \
            f'src="data:image/png;base64,{base64.b64encode(picture).decode()}">'
