"""From a measured flux/frequency map to fitted circuit parameters.

    fit = fluxtrace.fit(bias, frequency, signal, model="fluxonium")
    fit.params["EJ"].value, fit.predict(flux=0.5)["f01"].value

This package computes nothing itself. It writes a recipe and calls the fluxtrace program, so any analysis can be saved,
locked and run again without Python. Frequencies and energies are in GHz.
"""
from ._chip import Chip, Qubit, chip
from ._diff import Difference, Move, diff
from ._errors import Error, InputError
from ._fit import fit
from ._result import Result, run
from ._values import Doubt, Estimate, Ranked, Reading
from ._windows import NextScan, Window

__all__ = ["Chip", "Difference", "Doubt", "Error", "Estimate", "InputError", "Move", "NextScan", "Qubit", "Ranked",
           "Reading", "Result", "Window", "chip", "diff", "fit", "run"]
