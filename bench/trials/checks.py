"""Small jobs with a right answer that `init` and `run` alone do not reach.

Each returns whether it held, and what it saw.
"""
import csv
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg as la

import chip
import models
import traps
from slips import Bench, two_photons

Json = dict[str, Any]
Seen = tuple[bool, str]
CHECKS: dict[str, Callable[["Lab"], Seen]] = {}


class Lab(Bench):
    """A bench with the program on it."""

    def __init__(self, program: Path, seed: int, folder: Path) -> None:
        super().__init__(seed, folder)
        self.program, self.seed = program, seed

    def call(self, *arguments: str, seconds: float = 600) -> subprocess.CompletedProcess[str]:
        cache = ["--cache", "cache"] * (arguments[0] in ("run", "lock"))
        return subprocess.run([self.program, *arguments, *cache], cwd=self.folder, capture_output=True, text=True,
                              timeout=seconds)

    def must(self, *arguments: str) -> str:
        done = self.call(*arguments)
        if done.returncode:
            raise RuntimeError(" ".join(done.stderr.split())[-160:])
        return done.stdout

    def write(self, stages: Json, name: str = "recipe.yaml", **more: Any) -> str:
        (self.folder / name).write_text(json.dumps({"version": 1, "stages": stages} | more))
        return name

    def results(self, recipe: str, *flags: str) -> Json:
        stages = json.loads(self.must("run", recipe, "--json", "--plots", "none", "-q", *flags))["stages"]
        return {name: stage.get("result") for name, stage in stages.items()}

    def rows(self, path: str) -> list[dict[str, str]]:
        return list(csv.DictReader((self.folder / path).read_text().splitlines()))


def check(job: Callable[[Lab], Seen]) -> Callable[[Lab], Seen]:
    CHECKS[job.__name__.replace("_", "-")] = job
    return job


def covers(found: Json, truth: float, floor: float = 0) -> bool:
    return not found["undetermined"] and abs(found["value"] - truth) <= 4 * (found["stderr"] or 0) + floor


def refused(done: subprocess.CompletedProcess[str], *causes: str) -> bool:
    """Whether the program stopped with a message that has one of these words, and not by a crash."""
    crashed = "goroutine" in done.stderr or "a fault in the program" in done.stderr
    return done.returncode in (1, 2) and not crashed and any(word in done.stderr for word in causes)


def words(found: Json, truth: float) -> str:
    return f"{found['value']:.5g} +- {found['stderr'] or 0:.2g}{'?' * found['undetermined']} for {truth:.5g}"


def neighbour_scan(lab: Lab, flux: float, cross: float) -> Json:
    """An arc against z1, then a scan of z2 while z1 holds the qubit at `flux`. Predicts z1's top for z2 = 0.2."""
    p, own, offset = lab.draw(EJ=(18, 20), d=(0.25, 0.35)), 0.72, -0.06
    held, z1, z2 = (flux - offset) / own, np.linspace(-0.25, 0.45, 41), np.linspace(-0.3, 0.3, 31)
    for name, z, fluxes, width in ("arc", z1, offset + own * z1, 0.008), ("side", z2, flux + cross * z2, 0.004):
        line = models.transmon(fluxes, EC=0.21, **p)[:, 1]
        lab.probe(line.min() - 0.04, line.max() + 0.04, 400 if name == "arc" else 160)
        np.savez(lab.folder / name, bias=z, freq=lab.freq, signal=lab.noisy(lab.line(line, width), 0.1))
    params = dict.fromkeys(["EJ", "d", "flux", "flux_per_z1", "flux_per_z2"], "auto")
    r = lab.results(lab.write({
        "a": {"use": "load", "path": "arc.npz", "controls": {"z1": "bias", "z2": 0}},
        "b": {"use": "load", "path": "side.npz", "controls": {"z1": held, "z2": "bias"}},
        "pa": {"use": "find-peaks", "from": "a"}, "pb": {"use": "find-peaks", "from": "b"},
        "points": {"use": "assign-by-model", "from": ["pa", "pb"], "model": "transmon",
                   "params": params | {"EC": {"value": 0.21, "fixed": True}}},
        "fit": {"use": "fit-circuit", "from": "points", "line_errors": True},
        "predict": {"use": "predict", "from": "fit", "sweep": False,
                    "at": {"top": {"flux": 0, "z2": 0.2, "near": 0}}}}))
    return {"trusted": r["fit"]["trusted"], "z1": r["predict"]["at"]["top"]["z1"],
            "truth": (-offset - 0.2 * cross) / own}


@check
def trust_crosstalk_sign(lab: Lab) -> Seen:
    """At the top of the arc a neighbour's scan cannot tell the sign, so the compensation is not known."""
    seen = [neighbour_scan(lab, 0, cross) for cross in (0.05, -0.05)]
    return (all(not s["trusted"] or s["z1"]["undetermined"] or covers(s["z1"], s["truth"]) for s in seen),
            "; ".join(words(s["z1"], s["truth"]) for s in seen))


@check
def trust_crosstalk_on_slope(lab: Lab) -> Seen:
    s = neighbour_scan(lab, 0.156, -0.018)
    return s["trusted"] and covers(s["z1"], s["truth"]), words(s["z1"], s["truth"])


@check
def trust_one_bias(lab: Lab) -> Seen:
    """Lines measured at one working point, which the model follows to a megahertz."""
    p = lab.draw(EJ=(3, 5), EC=(0.9, 1.1), EL=(0.6, 1))
    e = models.fluxonium(0.5, **p, levels=8)[0]
    pairs = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 4), (2, 3), (2, 5), (0, 5), (1, 6)]
    (lab.folder / "p.csv").write_text("line,bias,frequency (GHz)\n" + "".join(
        f"{i}->{j},0.5,{e[j] - e[i] + lab.random.normal(0, 0.001):.4f}\n" for i, j in pairs))
    fit = lab.results(lab.write({"p": {"use": "load-points", "path": "p.csv"}, "fit": {
        "use": "fit-circuit", "from": "p", "model": "fluxonium",
        "params": {k: 1.03 * v for k, v in p.items()}}}))["fit"]
    return covers(fit["params"]["EJ"], p["EJ"]), words(fit["params"]["EJ"], p["EJ"])


@check
def models_four_junction(lab: Lab) -> Seen:
    """The paper's circuit from its map and rough design values, with no rule and no start for the Rabi fit."""
    device = {k: v * (1 if k == "b" else lab.random.uniform(0.98, 1.02)) for k, v in models.PAPER.items()}
    flux = lab.sweep(0.49, 0.51, 161)
    half = models.FourJunction(**device, charge=(9, 6, 7)).levels_reduced(flux[80:])
    lines = models.three_lines(np.vstack([half[:0:-1], half]))
    centre = lines[0, 0]
    lab.probe(centre - 0.2, centre + 0.2, 401)
    cool = np.exp(-np.vstack([half[:0:-1], half])[:, 1:2] / 1.5)
    signal = 1 - lab.line(lines[:, 0], 0.01) - lab.line(lines[:, 1], 0.01) - cool * lab.line(lines[:, 2], 0.01)
    np.savez(lab.folder / "scan.npz", bias=lab.bias, freq=lab.freq, mag=lab.noisy(signal, 0.2))
    priors = {"EJ": "246+-15%", "EC": "3+-10%", "alpha": "0.64+-5%", "beta": "1.27+-25%",
              "Lr": "5+-5%", "Cr": "175+-5%"}
    flags = [word for name, text in (priors | {"period": lab.period}).items() for word in ("--param", f"{name}={text}")]
    lab.must("init", "scan.npz", "--model", "four-junction", *flags, "-o", "recipe.yaml")
    fit = [r for r in lab.results("recipe.yaml").values() if r.get("model") == "four-junction" and "rms" in r][-1]
    good = fit["trusted"] and fit["rms"] < 0.003 and all(covers(fit["params"][k], device[k]) for k in priors)
    good &= fit["params"]["EJ"]["stderr"] < 0.03 * device["EJ"]
    good &= fit["params"]["beta"]["stderr"] < 0.06 * device["beta"]
    return good, f"beta {words(fit['params']['beta'], device['beta'])}, rms {fit['rms']:.2g}"


def analyse_chip(lab: Lab, ageing: float = 0) -> tuple[chip.Chip, Json]:
    truth = chip.write(lab.folder, lab.seed, ageing=ageing)
    lab.must("init", "--scans", "scans.csv", "--model", "transmon-resonator", "-o", "chip.yaml", "--force")
    lab.must("run", "chip.yaml", "--plots", "none", "-q", "--out", f"aged-{ageing}")
    return truth, json.loads((lab.folder / f"aged-{ageing}/chip.json").read_text())


@check
def chip_matrix(lab: Lab) -> Seen:
    truth, found = analyse_chip(lab)
    qubits = [q["trusted"] and covers(q["derived"]["f01_max_dressed"], p["f01_max_dressed"], 2e-4)
              and covers(q["params"]["EC"], p["EC"])
              for name, p in truth.qubits.items() for q in [found["qubits"][name]]]
    entries = [covers(entry, value, 3e-4) and entry["stderr"] < 0.01 if value
               else entry["undetermined"] and not entry["value"]
               for row, values in zip(found["crosstalk"]["matrix"], truth.matrix) for entry, value in zip(row, values)]
    parked = [found["park"]["sweet"][f"z{k}"]["value"] for k in range(5)]
    off = abs(truth.matrix @ parked + [p["flux"] for p in truth.qubits.values()]).max()
    return (sum(qubits) == 5 and sum(entries) == 25 and off < 0.002,
            f"{sum(qubits)} of 5 qubits, {sum(entries)} of 25 entries, parked within {off:.2g} flux quanta")


@check
def chip_diff(lab: Lab) -> Seen:
    """Two cooldowns of one transmon with other noise: EJ has aged by 3%, and EC has not."""
    device, flux = lab.draw(EJ=(16, 24), EC=(0.19, 0.26)), lab.sweep(-0.25, 0.25)
    for name, share in ("old", 1), ("new", 0.97):
        e = models.transmon(flux, share * device["EJ"], device["EC"])
        lab.probe(e[:, 1].min() - 0.35, e[:, 1].max() + 0.15)
        lab.save("", "", mag=lab.noisy(two_photons(lab, e)))
        lab.must("init", "scan.npz", "--model", "transmon", "-o", f"{name}.yaml")
        lab.must("lock", f"{name}.yaml")
    sigmas = {c["name"]: c["sigmas"] for c in json.loads(lab.must("diff", "old.lock", "new.lock", "--json"))["values"]}
    failing = lab.call("diff", "old.lock", "new.lock", "--fail-beyond", "5").returncode
    aged, same = sigmas["fit.params.EJ"], sigmas["fit.params.EC"]
    return aged < -5 and abs(same) < 4 and failing == 3, f"EJ moved by {aged:.1f} errors, EC by {same:.1f}"


@check
def chip_verdict_travels(lab: Lab) -> Seen:
    """A fit that is not trusted says so in the batch's table, and fails a strict check."""
    p, flux = lab.draw(EJ=(3, 5), EC=(0.9, 1.1), EL=(0.6, 1)), np.linspace(0, 0.5, 40)
    e = models.fluxonium(flux, **p)
    stages = {"p": {"use": "load-points", "path": "${data}"},
              "fit": {"use": "fit-circuit", "from": "p", "model": "fluxonium", "params": p}}
    for name, ripple in ("good", 0), ("bad", 0.08):  # no fluxonium has that ripple
        (lab.folder / f"{name}.csv").write_text("line,bias,frequency (GHz),sigma (GHz)\n" + "".join(
            f"0->{k},{x},{f},0.0005\n" for k in (1, 2)
            for x, f in zip(flux, lab.noisy(e[:, k], 0.0005) + ripple * np.sin(30 * flux + 2 * k))))
        lab.must("lock", lab.write(stages, f"{name}.yaml", vars={"data": f"{name}.csv"}))
    lab.write(stages, "all.yaml", foreach={"data": ["good.csv", "bad.csv"]})
    lab.must("run", "all.yaml", "--plots", "none", "--out", "all")
    verdicts = [str(lab.results(f"{name}.yaml")["fit"]["trusted"]).lower() for name in ("good", "bad")]
    rows = {row["data"]: row for row in lab.rows("all/summary.csv")}
    listed = [rows[f"{name}.csv"].get("trusted") for name in ("good", "bad")]
    codes = [lab.call("check", f"{name}.yaml", "--strict").returncode for name in ("good", "bad")]
    seen = f"fits {verdicts}, summary {listed}, exits {codes}"
    return verdicts == listed == ["true", "false"] and codes == [0, 3], seen


@check
def exact_every_level(lab: Lab) -> Seen:
    """One mode of a symmetric 0-pi circuit is a plain oscillator, whose multiples are levels coupled to nothing."""
    inductive = lab.random.uniform(0.39, 0.41)
    branches = [["JJ", 1, 2, 6, 2.2, "flux=f"], ["JJ", 3, 4, 6, 2.2], ["L", 2, 3, inductive], ["L", 4, 1, inductive],
                ["C", 1, 3, 0.2], ["C", 2, 4, 0.2]]
    stage = {"use": "levels", "model": "c", "params": {}, "bias": [0.1], "lines": ["0->1", "0->2", "0->3", "0->4"]}
    third = lab.results(lab.write({"s": stage}, circuits={"c": {"branches": branches}}))["s"]["lowest"]["0->3"]
    truth = 3 * np.sqrt(8 * inductive * 0.2)
    return abs(third - truth) < 2e-5, f"{third:.5f} for {truth:.5f}"


@check
def exact_small_zz(lab: Lab) -> Seen:
    between = lab.random.uniform(0.02, 0.04)
    ec = traps.CHARGING * la.inv([[19 + between, -between], [-between, 19 + between]])
    (ea, na), = models.fluxonium_states(0.5, 4.5, ec[0, 0], 1, 120, 16)
    (eb, nb), = models.fluxonium_states(0.5, 4, ec[1, 1], 0.9, 120, 16)
    energies, states = la.eigh(np.diag(np.add.outer(ea, eb).ravel()) + 8 * ec[0, 1] * np.kron(na, nb))
    level = energies[abs(states).argmax(1)]
    truth = level[17] - level[16] - level[1] + level[0]
    circuit = {"modes": {"a": [1], "b": [2]}, "branches": [
        ["JJ", 0, 1, 4.5, "19 fF"], ["L", 0, 1, 1, "flux=0.5"], ["JJ", 0, 2, 4, "19 fF"], ["L", 0, 2, 0.9, "flux=0.5"],
        ["C", 1, 2, f"{between} fF"]]}
    stage = {"use": "predict", "model": "c", "params": {}, "sweep": False, "at": {"x": {"bias": 0}}}
    found = lab.results(lab.write({"s": stage}, circuits={"c": circuit}))["s"]["at"]["x"]["zz_a_b"]
    return abs(found["value"] / truth - 1) < 0.02, words(found, truth)


@check
def exact_absurd_values(lab: Lab) -> Seen:
    circuit = {"branches": [["JJ", 0, 1, 4, 1e-300], ["L", 0, 1, 1, "flux=f"]]}
    stage = {"use": "levels", "model": "c", "params": {}, "bias": [0], "lines": ["0->1"]}
    done = lab.call("run", lab.write({"s": stage}, circuits={"c": circuit}), seconds=10)
    return refused(done, "JJ", "EC", "branch", "capacit"), f"exit {done.returncode}"


@check
def exact_points_among_columns(lab: Lab) -> Seen:
    """A table of results has further columns, and the user names the two that matter."""
    p, flux = lab.draw(EJ=(3, 5), EC=(0.8, 1.1), EL=(0.6, 1)), np.linspace(0, 0.6, 40)
    line = models.fluxonium(flux, **p)[:, 1]
    rows = np.c_[range(40), flux, 3 * flux - 1, lab.random.uniform(20, 90, 40),
                 lab.noisy(line, 0.001), lab.noisy(line, 1)]
    np.savetxt(lab.folder / "p.csv", rows, "%.7g", ",", header=",phi_ext,current,T1,qubit_freq,snr", comments="")
    lab.must("init", "p.csv", "--model", "fluxonium", "--bias", "phi_ext", "--frequency", "qubit_freq",
             "-o", "recipe.yaml")
    found = lab.results("recipe.yaml")["fit"]["params"]["EJ"]
    return covers(found, p["EJ"]), words(found, p["EJ"])


def table(name: str, text: str, column: str, right: Sequence[str | float] | None) -> None:
    """The table must give these values, or be refused where it is ambiguous (None)."""
    def job(lab: Lab) -> Seen:
        (lab.folder / "p.csv").write_text(text, encoding="utf-8")
        recipe = lab.write({"p": {"use": "load-points", "path": "p.csv"}})
        done = lab.call("run", recipe, "--plots", "none", "--out", "out")
        if done.returncode or right is None:
            return right is None and refused(done, "Q1", "qubit"), f"exit {done.returncode}"
        got = sorted(type(right[0])(row[column]) for row in lab.rows("out/p.csv"))
        return got == right or isinstance(right[0], float) and np.allclose(got, right), str(got)

    CHECKS[f"exact-table-{name}"] = job


table("words-after-unit", "line,flux,Frequency (MHz) measured\n0->1,0.5,14.2\n0->1,0.499,18.5\n",
      "frequency", [0.0142, 0.0185])
table("unit-of-error", "line,flux,Frequency (MHz),Error (kHz)*\n0->1,0.2,5170,200\n0->1,0.3,4625,400\n",
      "sigma", [2e-4, 4e-4])
table("wide-brackets", "line,flux,Frequency\uff08MHz\uff09\n0->1,0.5,14.2\n0->1,0.499,18.5\n",
      "frequency", [0.0142, 0.0185])
table("two-blocks", "# flux f01(GHz)\n0.25 5.17\n0.3 4.6\n\n# flux f02(GHz)\n0.25 9.2\n0.3 8.7\n",
      "line", ["0->1"] * 2 + ["0->2"] * 2)
table("two-qubits", "qubit,line,flux,freq (GHz)\nQ1,0->1,0.2,5.1\nQ2,0->1,0.2,6.1\nQ1,0->1,0.3,4.6\nQ2,0->1,0.3,5.6\n",
      "line", None)


def attempt_all(program: Path, seed: int, only: tuple[str, ...] = ("",), keep: Path | None = None) -> dict[str, bool]:
    held = {}
    with tempfile.TemporaryDirectory() as scratch:
        for name in (name for name in CHECKS if name.startswith(only)):
            folder = Path(keep or scratch, name)
            folder.mkdir(parents=True, exist_ok=True)
            try:
                good, detail = CHECKS[name](Lab(program.resolve(), seed, folder))
            except (RuntimeError, LookupError, OSError, subprocess.TimeoutExpired) as failure:
                good, detail = False, f"{type(failure).__name__}: {failure}"[-170:]
            held[name] = bool(good)
            print(f"{name:32}{'holds' if good else 'FAILS':7}{detail}", file=sys.stderr, flush=True)
    return held
