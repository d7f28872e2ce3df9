"""Measure, fit, ask what to measure next, and fit again, on a simulated device that hides its whole map."""
import json
import subprocess
import sys
from pathlib import Path
from zlib import crc32

import numpy as np

import scenes
import wild
from scenes import Measurement
from trial import TIME_LIMIT, Case, Input

BIASES, FREQUENCIES, PERIODS = 121, 1500, 1.3
ROUNDS, CELLS = 3, 3000  # with the first scan, 7% of the whole map
BANDS = {"fluxonium": (0.3, 14.0), "transmon": (2.5, 8.5)}


def whole_map(family: str, seed: int) -> tuple[Measurement, scenes.Array]:
    """Also returns the cells of a first scan: a short piece of the lowest line, in a narrow window."""
    device, coil, probe, amplifier = (np.random.default_rng([seed, crc32(family.encode()), 9, i]) for i in range(4))
    frequency = np.linspace(*BANDS[family], FREQUENCIES)
    margin = 12 * (frequency[1] - frequency[0])
    while True:  # until the first scan shows a line that moves
        p = wild.FAMILIES[family][1](device)
        period, bias_half = coil.uniform(0.5, 5), coil.uniform(-2, 2)
        flux = coil.uniform(-0.25, 0.25) + PERIODS * np.linspace(-0.5, 0.5, BIASES)
        ladder = scenes.solve(family, flux, p)
        clean = scenes.two_tone(ladder, frequency, probe.uniform(6.8, 7.8), False, probe, power=1.5)
        near = abs(flux - coil.uniform(0.02, 0.08)) < 0.13
        piece, contrast = ladder[0][near, 1], scenes.contrast_of(clean)
        window = (frequency > max(piece.min(), piece.max() - 12 * margin) - margin) & (frequency < piece.max() + margin)
        in_band = piece.max() + margin < frequency[-1]
        if in_band and np.ptp(piece) > margin / 2 and scenes.contrast_of(clean[near][:, window]) > contrast / 2:
            break
    truth = p | {"period": period, "bias_half": bias_half}
    signal = scenes.record(clean, contrast, amplifier)
    return Measurement(family, bias_half + period * (flux - 0.5), frequency, signal, truth), np.outer(near, window)


def ask(program: Path, folder: Path, given: Input, made: Measurement) -> list[dict[str, float]]:
    """The windows that the program wants next. There are none if it gives no answer."""
    stage = {"use": "next-scan", "from": "fit", "cells": CELLS, "step": made.frequency[1] - made.frequency[0],
             "bias_range": [made.bias[0], made.bias[-1]], "bias_step": made.bias[1] - made.bias[0],
             "frequency_range": [made.frequency[0], made.frequency[-1]]}
    for arguments in (["init", *given.arguments.split(), "-o", "round.yaml", "--force"],
                      ["run", "round.yaml", "next", "--set", f"next={json.dumps(stage)}", "--json", "--plots", "none",
                       "--jobs", "1", "--cache", "cache", "-q"]):
        try:
            done = subprocess.run([program, *arguments], cwd=folder, capture_output=True, text=True, timeout=TIME_LIMIT,
                                  check=True)
        except subprocess.SubprocessError as failure:
            cause = str(getattr(failure, "stderr", None) or failure)[-200:]
            print(folder.name, "got no windows:", cause, file=sys.stderr)
            return []
    return json.loads(done.stdout)["stages"]["next"]["result"]["windows"]


def measure(seen: scenes.Array, made: Measurement, windows: list[dict[str, float]]) -> None:
    """Each window is read at the nearest bias, in order, until the round's cells are spent."""
    left, slack = CELLS, (made.frequency[1] - made.frequency[0]) / 4
    for w in windows:
        inside = np.flatnonzero((made.frequency >= w["from"] - slack) & (made.frequency <= w["to"] + slack))[:left]
        seen[abs(made.bias - w["bias"]).argmin(), inside] = True
        left -= len(inside)


def case(program: Path, way: str, family: str, seed: int) -> Case:
    """`guided` asks the program. `blind` spends the same cells on whole traces, and `whole` measures everything."""
    def prepare(folder: Path) -> Input:
        made, seen = whole_map(family, seed)

        def save() -> Input:
            signal = np.where(seen, made.signal, np.nan)
            return scenes.saved(Measurement(family, made.bias, made.frequency, signal, made.truth), folder)

        if way == "whole":
            seen[:] = True
        if way == "blind":
            seen[np.linspace(5, BIASES - 6, ROUNDS * CELLS // FREQUENCIES).astype(int)] = True
        for _ in range(ROUNDS * (way == "guided")):
            measure(seen, made, ask(program.resolve(), folder, save(), made))
        return save()

    return Case(f"{family}-{seed}", prepare)


def cases(program: Path, way: str, seeds: range) -> list[Case]:
    return [case(program, way, family, seed) for family in BANDS for seed in seeds]
