"""Write testdata/reference/other-circuits.json: awkward and seeded random circuits, solved by bench/peer/netlist.py."""
import json
import sys
from pathlib import Path
from typing import Any, Iterator

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "bench" / "peer"))
import netlist  # noqa: E402

Record = dict[str, Any]
Case = tuple[str, list[list[Any]], dict[int, float], dict[int, float]]  # name, branches, fluxes and charges
SETTLED = 2e-6  # GHz between two sizes
RANDOM_CIRCUITS = 12

AWKWARD: list[Case] = [
    ("stray-inductance", [["JJ", 0, 1, 20, 8], ["L", 1, 2, 800], ["C", 0, 2, 0.22]], {}, {2: 0.3}),
    ("squid-with-loop-inductance", [["JJ", 0, 1, 12, 5], ["JJ", 0, 2, 9, 6], ["L", 1, 2, 400], ["C", 0, 1, 0.25]],
     {2: 0.43}, {}),
    ("fluxonium-with-squid", [["JJ", 0, 1, 3, 2], ["JJ", 0, 2, 2.4, 2.5], ["L", 1, 2, 300], ["L", 0, 1, 0.6]],
     {2: 0.2, 3: 0.41}, {}),
    ("split-superinductor", [["JJ", 0, 1, 5, 1], ["L", 1, 2, 1], ["L", 2, 0, 1.2], ["C", 2, 0, 8]], {1: 0.46}, {}),
    ("deep-flux-qubit", [["JJ", 0, 1, 150, 2.5], ["JJ", 1, 2, 150, 2.5], ["JJ", 2, 0, 127, 2.9]], {2: 0.492}, {}),
    ("bifluxon", [["JJ", 0, 1, 27, 7.7], ["JJ", 1, 2, 26, 8], ["L", 2, 0, 0.94], ["C", 0, 2, 6]], {2: 0.3}, {1: 0.5}),
    ("fluxonium-molecule", [["JJ", 0, 1, 9.4, 3.4], ["JJ", 0, 2, 9.2, 3.4], ["L", 1, 3, 1.2], ["L", 3, 2, 1.2],
                            ["L", 3, 0, 1.2]], {2: 0.45, 3: 0.45}, {}),
    ("boxes", [["JJ", 0, 1, 4, 3], ["JJ", 0, 2, 6, 2], ["C", 1, 2, 5]], {}, {1: 0.21, 2: -0.37}),
    ("double-transmon-coupler", [["JJ", 0, 1, 13, 0.2], ["JJ", 0, 2, 35, 0.21], ["JJ", 0, 3, 36, 0.21],
                                 ["JJ", 0, 4, 16, 0.19], ["JJ", 2, 3, 9, 12], ["C", 1, 2, 3.4], ["C", 3, 4, 3.4]],
     {4: 0.33}, {}),
    ("five-modes", [["JJ", 0, 1, 12, 0.22], ["JJ", 0, 2, 30, 0.15], ["JJ", 0, 3, 14, 0.21], ["C", 1, 2, 5],
                    ["C", 2, 3, 5], ["L", 0, 4, 60], ["C", 0, 4, 0.1], ["C", 1, 4, 4], ["L", 0, 5, 66],
                    ["C", 0, 5, 0.1], ["C", 3, 5, 4]], {}, {}),
]


def random_case(seed: int) -> Case:
    """A tree of junctions and inductors on two or three nodes, with loops, capacitors and perhaps a mutual."""
    rng = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return round(float(np.exp(rng.uniform(np.log(low), np.log(high)))), 3)

    def inductive(a: int, b: int) -> list[Any]:
        return ["JJ", a, b, between(2, 25), between(0.7, 5)] if rng.random() < 0.6 else ["L", a, b, between(0.6, 15)]

    nodes = int(rng.integers(2, 4))
    branches = [inductive(int(rng.integers(n)), n) for n in range(1, nodes + 1)]
    fluxes = {}
    for _ in range(rng.integers(1, 3)):
        fluxes[len(branches)] = round(float(rng.uniform(-0.5, 0.5)), 3)
        branches.append(inductive(*rng.choice(nodes + 1, 2, replace=False).tolist()))
    for _ in range(rng.integers(1, 4)):
        branches.append(["C", *rng.choice(nodes + 2, 2, replace=False).tolist(), between(0.4, 8)])
    coils = [i for i, branch in enumerate(branches) if branch[0] == "L"]
    used = sorted({n for branch in branches for n in branch[1:3]})
    if len(coils) > 1 and rng.random() < 0.5:
        strength = float(np.sqrt(branches[coils[0]][3] * branches[coils[1]][3]))
        branches.append(["ML", coils[0], coils[1], round(strength * between(2, 10) * float(rng.choice([-1, 1])), 3)])
    charges = {n: round(float(rng.uniform(-0.5, 0.5)), 3) for n in used[1:] if seed % 2}
    return f"random-{seed}", branches, fluxes, charges


def solved(case: Case) -> Record:
    """The circuit with its levels at the first size that a larger one confirms."""
    name, branches, fluxes, charges = case
    circuit: Record = {"names": [f"f{i}" for i in range(len(branches))], "branches": branches}
    point: Record = {"flux": {f"f{i}": f for i, f in fluxes.items()}, "charge": {str(n): q for n, q in charges.items()}}
    modes = netlist.modes(circuit, point, False)
    if len(modes.ng) == 1:
        raise RuntimeError("the peer's iteration needs more than one mode")
    count, before = len(modes.ng), np.zeros(6)
    for kept in {4: [7, 9, 11], 5: [5, 6, 7]}.get(count, [14, 20, 28, 38, 50, 66][:6 if count < 3 else 2]):
        sizes = [max(kept // 2 + 2, 16) if k < modes.periodic else 2 * kept + 30 for k in range(count)]
        levels = netlist.levels(circuit, point, sizes, [kept] * count, normal=name == "fluxonium-with-squid")
        if abs(levels - before).max() < SETTLED:
            return circuit | {"modes": {"periodic": modes.periodic, "extended": count - modes.periodic},
                              "points": [point | {"levels": levels.round(9).tolist()}]}
        before = levels
    raise RuntimeError("the levels did not settle")


def entries() -> Iterator[str]:
    for case in AWKWARD + [random_case(seed) for seed in range(RANDOM_CIRCUITS)]:
        try:
            yield json.dumps(case[0]) + ": " + json.dumps(solved(case))
        except (RuntimeError, np.linalg.LinAlgError) as failure:
            print(f"{case[0]} is left out: {failure}", file=sys.stderr)


if __name__ == "__main__":
    for number, entry in enumerate(entries()):
        print("," if number else "{", entry, flush=True)
    print("}")
