"""From data to a fit, by way of the recipe that `fluxtrace init` writes."""
from __future__ import annotations

import json
import os
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from . import _yaml
from ._analysis import Analysis, Scratch, write_recipe
from ._errors import InputError
from ._program import call
from ._progress import Progress
from ._result import Result, collect, warned
from ._scans import Scan, absolute, write_scans
from ._types import Json

NETLIST_NAME = "netlist"
CIRCUIT_FILE = "netlist.yaml"
TIE = ("bias_zero", "bias_half", "period")
LINEAR_TIE = re.compile(r"flux$|(flux|ng)_per_")
LOADING_KINDS = ("load", "load-points")
FITTING_KINDS = ("fit-circuit", "fit-rabi", "refine")
LOAD_OPTIONS = ("signal", "bias", "frequency", "bias_unit", "frequency_unit", "bias_file", "frequency_file",
                "bias_range", "frequency_range", "frequency_offset", "part", "rows", "select", "run", "pixels", "sheet",
                "keep_fill")


def fit(*data: object, model: str | Mapping[str, object] = "auto", params: Mapping[str, object] | None = None,
        controls: Mapping[str, object] | Sequence[Mapping[str, object]] | None = None,
        per_scan: Sequence[str] | None = None, settings: Mapping[str, object] | None = None,
        progress: Progress = True, sweep: str = "flux", **load: object) -> Result:
    """Finds the lines in one or several scans, and fits a circuit to them.

    data: bias, frequency and signal[bias, frequency]; a path; an xarray DataArray; a table of points with the columns
        bias, frequency and perhaps line and sigma; or a list of those, to be fitted together.
    model: a built-in model's name, or a netlist such as {"branches": [["JJ", 0, 1, "EJ", "EC"], ...]}. Left out, it is
        the built-in model that explains the data best.
    params: a range (low, high) to search, a value to hold, a prior such as "246+-15%", or a recipe's own form, such
        as {"value": 1} to start from.
    controls: what each source did, such as {"z1": "bias", "z2": 0.3}; a list gives it scan by scan.
    per_scan: the parameters of which each scan has its own value; as in init, the flux offset unless given.
    settings: changes to the recipe, such as {"peaks.min_snr": 4}.
    progress: False for silence, or a function of (stage, done, total).
    sweep: what the bias changes: "flux", or "charge" for a gate.
    load: settings of the `load` stage, such as frequency_unit="MHz", or signal="S21" for a file that holds several.
    """
    if not model:
        raise InputError('name the circuit, as in model="fluxonium", or leave model out to have it chosen')
    scratch = Scratch()
    scans = write_scans(data, load, scratch.path)
    given = {name: _param(name, value) for name, value in (params or {}).items()}
    flags = [*_model_flags(model, given, scratch.path), *_scan_flags(len(scans), controls, per_scan)]
    flags.append(f"--sweep={sweep}")
    recipe = _init(scans, flags, load, scratch.path)
    loads = [stage for stage in recipe["stages"].values() if stage["use"] in LOADING_KINDS]
    for stage, scan in zip(loads, scans):
        if scan.bias_unit:
            stage.setdefault("bias_unit", _yaml.literal(scan.bias_unit))
    for name, value in (settings or {}).items():
        _change(recipe, name, _yaml.literal(value))

    analysis = Analysis(write_recipe(scratch.path, recipe), Path.cwd(), progress, draft=recipe, scratch=scratch,
                        changed=tuple(settings or ()))
    last = [name for name, stage in recipe["stages"].items() if stage.get("use") in FITTING_KINDS][-1]
    return warned(collect(analysis, [last])[last])


def _param(name: str, value: object) -> Json | str:
    """A parameter as a recipe gives it, or as text that init --param reads. A bare value is held, as it is there."""
    plain = _yaml.literal(value)
    if isinstance(plain, (dict, str)):
        return plain
    if isinstance(plain, list) and len(plain) == 2:
        return {"min": plain[0], "max": plain[1]}
    if isinstance(plain, (int, float)):
        return {"value": plain, "fixed": True}
    raise InputError(f"the parameter {name} must be a value, a range (low, high), a prior such as '246+-15%' "
                     f"or a dict, not {value!r}")


def _model_flags(model: str | Mapping[str, object], params: Json, folder: Path) -> list[str]:
    flags = [f"--param={name}={p if isinstance(p, str) else _yaml.flow(p)}" for name, p in params.items()]
    if isinstance(model, str):
        flags.append(f"--model={model}")
    else:
        (folder / CIRCUIT_FILE).write_bytes(_yaml.flow(_yaml.literal(model)).encode())
        flags += [f"--circuit={CIRCUIT_FILE}", f"--model={NETLIST_NAME}"]
    # Here, whoever lists values to search or to start from has listed all that is to be fitted.
    own_layout = not isinstance(model, str) or any(LINEAR_TIE.match(name) for name in params)
    if own_layout and any(isinstance(p, dict) and not p.get("fixed") for name, p in params.items() if name not in TIE):
        flags.append("--only-params")
    return flags


def _scan_flags(count: int, controls: object, per_scan: Sequence[str] | None) -> list[str]:
    flags = []
    if per_scan is not None:
        flags.append("--per-scan=" + (per_scan if isinstance(per_scan, str) else ",".join(per_scan)))
    each = controls if isinstance(controls, (list, tuple)) else [controls] * count
    if len(each) != count:
        raise InputError(f"controls has {len(each)} entries, but the number of scans is {count}")
    if any(own is not None for own in each):
        flags += [f"--controls={_yaml.flow(_yaml.literal({} if own is None else own))}" for own in each]
    return flags


def _load_flags(options: Json) -> list[str]:
    flags = []
    for name, value in options.items():
        if name not in LOAD_OPTIONS:
            raise InputError(f"fit has no argument {name!r}; those for loading are {', '.join(LOAD_OPTIONS)}")
        if value is None:
            continue
        if name.endswith("_file"):
            value = absolute(value)
        if isinstance(value, Mapping):
            values = [f"{axis}={choice}" for axis, choice in value.items()]
        elif name.endswith("_range") or name == "pixels":
            values = [",".join(map(str, np.ravel(value)))]
        elif isinstance(value, (str, os.PathLike)) or not hasattr(value, "__len__"):
            values = [str(value)]
        else:
            raise InputError(f"{name} must be one name or number here; give bias, frequency and signal in one way")
        flags += [f"--{name.replace('_', '-')}={text}" for text in values]
    return flags


def _init(scans: list[Scan], flags: list[str], load: Json, folder: Path) -> Json:
    flags = ["--json", "--output=start.json", *flags, *_load_flags(load)]
    reply = call("init", flags, [scan.path for scan in scans], folder, False)
    if reply.code:
        raise reply.error()
    for warning in reply.warnings:
        warnings.warn(warning, stacklevel=3)
    recipe: Json = json.loads((folder / "start.json").read_bytes())
    return recipe


def _change(recipe: Json, name: str, value: object) -> None:
    """Writes one of the user's settings into the recipe, so that it is saved too. None removes it."""
    stage, *steps = name.split(".")
    if stage not in recipe["stages"] or not steps:
        raise InputError(f"the setting {name!r} must be stage.setting; the stages are {', '.join(recipe['stages'])}")
    place = recipe["stages"][stage]
    for step in steps[:-1]:
        place = place.setdefault(step, {})
        if not isinstance(place, dict):
            raise InputError(f"the setting {name!r} reaches into {step}, which is no map; give all of {step}")
    place[steps[-1]] = value
    if value is None:
        del place[steps[-1]]
