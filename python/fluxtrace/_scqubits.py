"""Hands a fitted circuit to scqubits, in its conventions."""
from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import Error, InputError
from ._types import Json

Values = dict[str, float]
Levels = Callable[[Values, int], NDArray[np.float64]]

# scqubits' defaults for a Circuit can be a gigahertz off, so its cut-offs grow until it gives our lowest levels.
CHECKED_LEVELS = 6
TOLERANCE = 3e-5  # GHz: a third of the 0.1 MHz that is promised, to leave room for other fluxes
GROWTH = 1.25
CHEAP_STATES = 2000  # up to which a further margin, for other fluxes, costs little
MOST_STATES = 150_000  # beyond which scqubits takes minutes for one spectrum
NO_CAPACITANCE = 1e9  # GHz: the charging energy of a capacitance too small to move a level


def convert(result: Json, values: Values, at: Mapping[str, float], levels: Levels) -> Any:
    model, netlist = result["model"], result.get("circuit")
    qubit = model.removesuffix("-resonator")
    if not netlist and qubit not in QUBITS:
        hint = "; for a netlist, ask the fit and not its posterior" if "chains" in result else ""
        raise Error(f"scqubits has no counterpart of the model {model}, only of {', '.join(QUBITS)}, "
                    f"the first two with a resonator, and netlists{hint}")
    driven = _driven_names(netlist) if netlist else DRIVEN.get(qubit, ["flux"])
    for name in at:
        if name not in driven:
            raise InputError(f"{name!r} is not among the fluxes and offset charges of {model}, which are {driven}")
    values = {**dict.fromkeys(driven, 0.0), **values, **{name: float(value) for name, value in at.items()}}
    try:
        import scqubits
    except ImportError as cause:
        raise Error("to_scqubits needs the package scqubits, which is not installed") from cause
    if netlist:
        return _circuit(scqubits, netlist, values, levels)
    if values.get("harmonic2") or values.get("harmonic3"):
        own = {name: values[name] for name in WITH_HARMONICS if name in values}
        return _circuit(scqubits, _harmonic_netlist(own), {}, lambda _, count: levels(own, count))
    sizes = {name: int(np.max(size)) for name, size in result["truncation"].items()}
    system = QUBITS[qubit](scqubits, values, sizes)
    return system if qubit == model else _with_resonator(scqubits, system, values, sizes)


# The fit's truncation serves only its own lines and fluxes, so each size here is clearly larger.

def _fluxonium(scqubits: Any, p: Values, sizes: dict[str, int]) -> Any:
    """scqubits has cos(φ + 2πf) for our cos(φ − 2πf). That mirrors φ, and changes no level."""
    return scqubits.Fluxonium(EJ=p["EJ"], EC=p["EC"], EL=p["EL"], flux=p["flux"], cutoff=max(2 * sizes["basis"], 110))


def _transmon(scqubits: Any, p: Values, sizes: dict[str, int]) -> Any:
    return scqubits.TunableTransmon(EJmax=p["EJ"], EC=p["EC"], d=p["d"], flux=p["flux"], ng=p["ng"],
                                    ncut=max(2 * sizes["charge"], 30))


def _three_junction(scqubits: Any, p: Values, sizes: dict[str, int]) -> Any:
    ground = p["EC"] / p["cg"] if p["cg"] else math.inf
    return scqubits.FluxQubit(EJ1=p["EJ"], EJ2=p["EJ"], EJ3=p["alpha"] * p["EJ"], ECJ1=p["EC"], ECJ2=p["EC"],
                              ECJ3=p["EC"] / p["alpha"], ECg1=ground, ECg2=ground, ng1=-p["ng"], ng2=p["ng2"],
                              flux=p["flux"], ncut=sizes["charge"] + 4)


QUBITS = {"fluxonium": _fluxonium, "transmon": _transmon, "three-junction": _three_junction}
DRIVEN = {"transmon": ["flux", "ng"], "three-junction": ["flux", "ng", "ng2"]}
WITH_HARMONICS = ["EJ", "EC", "d", "harmonic2", "harmonic3", "fr", "g", "flux", "ng"]


def _harmonic_netlist(p: Values) -> Json:
    """Only scqubits' Circuit has harmonics, so the transmon and any resonator are written as their elements."""
    def branch(kind: str, nodes: list[int], *energies: float) -> Json:
        return {"kind": kind, "nodes": nodes, "energies": list(energies), "params": []}

    shunt, ng, resonator = p["EC"], p["ng"], []
    if p.get("g"):
        # A resonator of any impedance will do. This one has the qubit's charging energy.
        inductive = p["fr"] ** 2 / (8 * p["EC"])
        mutual = p["g"] / (8 * (inductive / (32 * p["EC"])) ** 0.25)
        shunt = p["EC"] + mutual
        resonator = [branch("L", [0, 2], inductive), branch("C", [0, 2], shunt),
                     branch("C", [1, 2], (p["EC"] ** 2 - mutual ** 2) / mutual)]
        ng /= 1 - p["g"] ** 2 / (4 * p["EC"] * p["fr"])  # our resonator couples to q, and not to q - ng
    elif "fr" in p:
        resonator = [branch("L", [0, 2], p["fr"] ** 2 / (8 * shunt)), branch("C", [0, 2], shunt)]
    junctions = [branch("JJ3", [0, 1], ej, ej * p["harmonic2"], ej * p["harmonic3"], 2 * shunt)
                 for ej in (p["EJ"] * (1 + p["d"]) / 2, p["EJ"] * (1 - p["d"]) / 2)]
    junctions[1]["flux"] = {"name": "", "value": p["flux"]}
    return {"branches": junctions + resonator, "charges": [{"node": 1, "name": "", "value": ng}]}


def _with_resonator(scqubits: Any, qubit: Any, p: Values, sizes: dict[str, int]) -> Any:
    """g n (a + a†), with n in Cooper pairs."""
    qubit.truncated_dim = min(max(sizes["qubit_levels"] + 5, 15), qubit.hilbertdim())
    resonator = scqubits.Oscillator(E_osc=p["fr"], truncated_dim=max(sizes["fock"] + 3, 8))
    space = scqubits.HilbertSpace([qubit, resonator])
    space.add_interaction(g=p["g"], op1=qubit.n_operator, op2=resonator.creation_operator, add_hc=True)
    return space


def _driven_names(netlist: Json) -> list[str]:
    driven = [branch["flux"] for branch in netlist["branches"] if branch.get("flux")] + (netlist["charges"] or [])
    return list(dict.fromkeys(entry["name"] for entry in driven if entry["name"]))


def _circuit(scqubits: Any, netlist: Json, values: Values, levels: Levels) -> Any:
    def setting(entry: Json) -> float:
        return float(values.get(entry["name"], entry["value"]))

    # A capacitor or a mutual of zero has no energy, and no effect.
    branches = [branch for branch in netlist["branches"] if branch["energies"]]
    circuit = scqubits.Circuit(_branch_list(branches), from_file=False, ext_basis="harmonic", initiate_sym_calc=False)
    fluxes = _loop_fluxes(branches, [setting(branch["flux"]) if branch.get("flux") else 0 for branch in branches])
    circuit.configure(closure_branches=[circuit.branches[i] for i in fluxes] or None)
    for symbol, flux in zip(circuit.external_fluxes, fluxes.values()):
        setattr(circuit, symbol.name, flux)
    # We subtract an offset from each node's charge, and scqubits adds one to each variable's.
    charges = {charge["node"]: setting(charge) for charge in netlist["charges"] or []}
    offsets = -circuit.transformation_matrix.T @ [charges.get(node, 0) for node in _nodes(branches) if node]
    for kind, prefix in ("periodic", "ng"), ("free", "Qf"):
        for k in circuit.var_categories[kind]:
            setattr(circuit, f"{prefix}{k}", float(offsets[k - 1]))
    names = [name for branch in branches for name in branch["params"] if name] + _driven_names(netlist)
    _converge(circuit, levels({name: values[name] for name in names}, CHECKED_LEVELS))
    return circuit


def _loop_fluxes(branches: list[Json], fluxes: list[float]) -> dict[int, float]:
    """scqubits wants just one branch of each loop to carry a flux. Returns those branches' places, with their fluxes.

    The others form a spanning tree, from which a shift of each node's phase removes any flux.
    """
    shifts = dict.fromkeys(_nodes(branches), 0.0)
    joined = {node: {node} for node in shifts}
    closing = {}
    inductive = [i for i, branch in enumerate(branches) if branch["kind"] != "C"]
    for i in sorted(inductive, key=lambda i: bool(branches[i].get("flux"))):
        start, end = branches[i]["nodes"]
        flux = fluxes[i] + shifts[start] - shifts[end]
        if end in joined[start]:
            closing[i] = flux
            continue
        for node in joined[end]:
            shifts[node] += flux
        tree = joined[start] | joined[end]
        joined.update(dict.fromkeys(tree, tree))
    # Those that the netlist gives a flux come first, so that a loop without one does not change their numbers.
    return {i: closing[i] for i in sorted(closing, key=lambda i: (not branches[i].get("flux"), i))}


def _nodes(branches: list[Json]) -> list[int]:
    return sorted({node for branch in branches for node in branch["nodes"]})


def _has_capacitance(branch: Json) -> bool:
    kind = branch["kind"]
    return bool(kind == "C" or kind.startswith("JJ") and len(branch["energies"]) > int(kind[2:] or 1))


def _plate(branches: list[Json], node: int) -> set[int]:
    """The nodes that capacitors join to one."""
    joined = {node}
    for _ in branches:
        joined.update(*[b["nodes"] for b in branches if _has_capacitance(b) and joined.intersection(b["nodes"])])
    return joined


def _branch_list(branches: list[Json]) -> str:
    """scqubits wants nodes that are numbered without gaps, and a capacitance for each junction."""
    nodes, lines = _nodes(branches), []
    for branch in branches:
        kind, energies = branch["kind"], branch["energies"]
        if kind == "ML":
            raise Error("scqubits 4.3.1 doubles the coupling of an ML branch, so it has no counterpart of this "
                        "netlist; write the mutual inductance as a shared inductor")
        if kind.startswith("JJ") and not _has_capacitance(branch):
            if branch["nodes"][1] not in _plate(branches, branch["nodes"][0]):
                raise Error("scqubits has no counterpart of an array of junctions without capacitances; give each "
                            "junction its own")
            energies = [*energies, NO_CAPACITANCE]
        ends = [nodes.index(node) + (nodes[0] != 0) for node in branch["nodes"]]
        lines.append(f"- [{', '.join(map(str, [kind, *ends, *map(float, energies)]))}]")
    return "\n".join(lines)


def _converge(circuit: Any, wanted: NDArray[np.float64]) -> None:
    while True:
        circuit.update()
        energies = np.sort(circuit.eigenvals(evals_count=len(wanted) + 1))
        error = np.max(np.abs(energies[1:] - energies[0] - wanted))
        if error < TOLERANCE:
            break
        if not _grow(circuit, GROWTH, MOST_STATES):
            warnings.warn(f"scqubits' levels are {1000 * error:.2g} MHz from ours at the largest cut-offs that it can "
                          "solve whole; give it a system_hierarchy with configure()", stacklevel=5)
            return
    _grow(circuit, GROWTH ** 2, CHEAP_STATES)
    circuit.update()


def _grow(circuit: Any, factor: float, most_states: int) -> bool:
    if not circuit.cutoff_names or circuit.hilbertdim() * factor ** len(circuit.cutoff_names) > most_states:
        return False
    for name in circuit.cutoff_names:
        setattr(circuit, name, math.ceil(factor * getattr(circuit, name)))
    return True
