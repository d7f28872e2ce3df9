"""Real scqubits, given to_scqubits(), must reproduce the fit's own lines."""
from pathlib import Path

import numpy as np
import pytest

import fluxtrace

from .circuits import FLUXONIUM, TRANSMON, fluxonium, levels, points, transmon

scqubits = pytest.importorskip("scqubits")

LINES = ["0->1", "0->2", "0->3", "0->4"]
FLUXES = [0.03, 0.21, 0.43, 0.5]
TOLERANCE = 1e-4  # GHz


def fitted(model, params, free, circuits=""):
    """A fit of one parameter to the model's own lines, against the flux itself."""
    held = {name: value if name == free else {"value": value, "fixed": True} for name, value in params.items()}
    Path("recipe.yaml").write_text(f"""version: 1
{circuits}
stages:
  lines: {{use: levels, model: {model}, params: {params}, lines: [0->1, 0->2], bias: {{from: 0, to: 0.5, count: 6}}}}
  fit: {{use: fit-circuit, from: lines, model: {model}, params: {held}}}
""")
    return fluxtrace.run("recipe.yaml")["fit"]


def assert_same(fit, system_at):
    ours = fit.curves(FLUXES, LINES)
    for i, flux in enumerate(FLUXES):
        energies = np.sort(system_at(flux).eigenvals(evals_count=len(LINES) + 1))
        assert energies[1:] - energies[0] == pytest.approx([ours[line][i] for line in LINES], abs=TOLERANCE)


@pytest.mark.parametrize("model, params, kind", [
    ("fluxonium", FLUXONIUM, "Fluxonium"),
    ("fluxonium", {"EJ": 9, "EC": 0.5, "EL": 0.1}, "Fluxonium"),
    ("transmon", TRANSMON, "TunableTransmon"),
    ("transmon", {"EJ": 5, "EC": 1, "d": 0.3, "ng": 0.2}, "TunableTransmon"),
    ("three-junction", {"EJ": 40, "EC": 1.2, "alpha": 0.7}, "FluxQubit"),
    ("three-junction", {"EJ": 40, "EC": 1.2, "alpha": 0.7, "cg": 0.1}, "FluxQubit"),
    ("fluxonium-resonator", {**FLUXONIUM, "fr": 5.1, "g": 0.15}, "HilbertSpace"),
    ("transmon-resonator", {**TRANSMON, "ng": 0.3, "fr": 5.1, "g": 0.1}, "HilbertSpace"),
    ("three-junction", {"EJ": 20, "EC": 3, "alpha": 0.7, "ng": 0.2, "ng2": 0.35}, "FluxQubit"),
    ("transmon", {"EJ": 5, "EC": 1, "d": 0.3, "ng": 0.2, "harmonic2": -0.03}, "Circuit"),
    ("transmon-resonator", {"EJ": 5, "EC": 1, "ng": 0.3, "harmonic3": 0.02, "fr": 5.1, "g": 0.1}, "Circuit"),
])
def test_built_in_models(model, params, kind):
    fit = fitted(model, params, "EJ")
    assert type(fit.to_scqubits()) is getattr(scqubits, kind)
    assert_same(fit, lambda flux: fit.to_scqubits(flux=flux))


def test_a_fit_to_a_map(fit):
    qubit = fit.to_scqubits()
    for flux in FLUXES:
        qubit.flux = flux
        ours = fit.predict(flux=flux)
        assert qubit.E01() == pytest.approx(ours["f01"].value, abs=TOLERANCE)
        assert abs(qubit.matrixelement_table("n_operator")[0, 1]) == pytest.approx(ours["n01"].value, rel=1e-4)


@pytest.mark.parametrize("netlist, params", [
    # A gap among the nodes, a junction without capacitance, a unit, and a flux on a branch that points to ground.
    ("{branches: [[JJ, 0, 3, EJ], [C, 0, 3, 18 fF], [L, 3, 0, 1, flux=f]]}", {"EJ": 3}),
    # Two loops, where the sign of one flux against the other counts.
    ("{branches: [[JJ, 0, 1, EJ, 2, flux=f], [JJ2, 1, 0, 2, 0.2, 2, flux=0.13], [L, 0, 1, 0.8]]}", {"EJ": 3}),
    # Floating pads, where the sign of one charge against the other counts.
    ("{branches: [[JJ, 1, 2, EJ, 10], [JJ, 1, 2, 2, 17, flux=f], [C, 1, 2, 2], [C, 0, 1, 1], [C, 0, 2, 3]], "
     "charges: {1: ng, 2: -0.15}}", {"EJ": 4, "ng": 0.3}),
    # Two islands with charges, and a flux.
    ("{branches: [[JJ, 0, 1, EJ, 2], [JJ, 1, 2, 6, 3], [JJ, 2, 0, 4, 4, flux=f]], charges: {1: 0.2, 2: 0.35}}",
     {"EJ": 7}),
    # A loop without a flux, ahead of one with.
    ("{branches: [[JJ, 0, 1, EJ, 2], [JJ, 0, 1, 1.5, 3], [L, 0, 1, 0.8, flux=f]]}", {"EJ": 3}),
    # Capacitors of zero.
    ("{branches: [[JJ, 0, 1, EJ, 0 fF], [C, 0, 1, 0 fF], [C, 0, 1, 18 fF], [L, 0, 1, 1, flux=f]]}", {"EJ": 3}),
    # No ground.
    ("{branches: [[JJ, 1, 2, EJ, 1], [L, 1, 2, 0.7, flux=f]]}", {"EJ": 4}),
])
def test_netlists(netlist, params):
    fit = fitted("own", params, "EJ", circuits=f"circuits: {{own: {netlist}}}")
    circuit = fit.to_scqubits(f=0.1)
    assert isinstance(circuit, scqubits.Circuit)

    def swept(flux):
        setattr(circuit, "Φ1", flux)
        return circuit

    assert_same(fit, swept)


@pytest.mark.parametrize("branches", [
    "[[JJ, 0, 1, EJ, 1, flux=f], [L, 0, 1, 0.7, flux=0.13]]",
    "[[JJ, 0, 1, EJ, 1, flux=f], [L, 1, 0, 0.7, flux=0.13]]",
    "[[JJ, 0, 1, EJ, 2, flux=0.1], [JJ, 2, 1, 6, 3, flux=f], [JJ, 2, 0, 4, 4, flux=0.27], [JJ, 0, 1, 1, 9, flux=0.4]]",
])
@pytest.mark.filterwarnings("error:scqubits' levels")
def test_several_fluxes_in_one_loop(branches):
    fit = fitted("own", {"EJ": 4}, "EJ", circuits=f"circuits: {{own: {{branches: {branches}}}}}")
    assert_same(fit, lambda flux: fit.to_scqubits(f=flux))


def test_a_netlist_from_python():
    z = np.linspace(0, 0.5, 11)
    netlist = {"branches": [["JJ", 0, 1, "EJ", 0.92], ["L", 0, 1, 0.58, "flux=f"]]}
    fit = fluxtrace.fit(points(z, levels(fluxonium, z, FLUXONIUM)), model=netlist, params={"EJ": {"value": 4}})
    with pytest.raises(fluxtrace.Error, match="ask the fit"):
        fit.then("sample").to_scqubits()
    energies = fit.to_scqubits(f=0.3).eigenvals(evals_count=2)
    assert energies[1] - energies[0] == pytest.approx(levels(fluxonium, 0.3, FLUXONIUM)[0, 0], abs=0.001)


def test_undetermined_values_do_not_pass_as_exact():
    z = np.linspace(-0.1, 0.1, 11)
    fit = fluxtrace.fit(points(z, levels(transmon, z, TRANSMON, 1)), model="transmon")
    with pytest.warns(UserWarning, match="do not fix .*EC"):
        fit.to_scqubits()


def test_what_has_no_counterpart(fit):
    rabi = fitted("rabi", {"g": 0.3, "delta": 1, "fr": 5, "eps_per_bias": 20, "bias_half": 0.25}, "g")
    with pytest.raises(fluxtrace.Error, match="no counterpart of the model rabi"):
        rabi.to_scqubits()
    mutual = "[[JJ, 0, 1, EJ, 1], [L, 0, 1, 0.6, flux=f], [L, 0, 2, 9], [C, 0, 2, 0.7], [ML, 1, 2, 60]]"
    with pytest.raises(fluxtrace.Error, match="doubles the coupling of an ML"):
        fitted("own", {"EJ": 4}, "EJ", circuits=f"circuits: {{own: {{branches: {mutual}}}}}").to_scqubits()
    with pytest.raises(fluxtrace.InputError, match="'ng' is not among"):
        fit.to_scqubits(ng=0.5)


def test_an_array_without_capacitances_is_refused():
    snail = "circuits: {c: {branches: [[JJ, 0, 1, EJ], [JJ, 1, 2, EJ], [JJ, 2, 0, 15, 0.3, flux=f]]}}"
    with pytest.raises(fluxtrace.Error, match="array of junctions"):
        fitted("c", {"EJ": 50}, "EJ", snail).to_scqubits()
