"""Small simulated maps that admit a second, wrong reading, or need physics beyond the plain model."""
import numpy as np
import scipy.linalg as la

import models
import slips
from slips import Array, Bench
from trial import Case, Input

CHARGING = 19.370229  # EC in GHz of one femtofarad


def narrow_companion(b: Bench) -> Input:
    """Under a strong drive 0->2/2 is as tall as 0->1, but far narrower. Read as 1->2 it halves EC."""
    e = b.transmon()
    signal = b.line(e[:, 1], b.random.uniform(0.05, 0.09)) + b.random.uniform(1, 1.5) * b.line(e[:, 2] / 2, 0.015)
    return b.save("--model transmon", "EJ EC", mag=b.noisy(signal))


def resonator_alone(b: Bench) -> Input:
    """With EC known, the resonator fixes the rest, along a curved valley that has more than one minimum."""
    device = b.draw(EJ=(18, 20), d=(0.25, 0.35), fr=(7.1, 7.3), g=(0.055, 0.065))
    e = models.transmon_resonator(b.sweep(-0.7, 0.6, 51), EC=0.21, **device)
    b.probe(device["fr"] - 0.004, device["fr"] + 0.008, 160)
    dip = b.line(e[np.arange(len(e)), abs(e - device["fr"]).argmin(1)], 0.0008)
    return b.save("--model transmon-resonator --param EC=0.21", "EJ d g", mag=1 - 0.7 * b.noisy(dip, 0.04))


def coupler_crossing(b: Bench) -> Input:
    """A qubit's line fades as its coupler passes, so the least gap lies outside the window."""
    qubit, coupler, between = 80, 70, b.random.uniform(3.6, 4.4)  # fF
    ec = CHARGING * la.inv([[qubit + between, -between], [-between, coupler + between]])
    (ea, na), = models.transmon_states(0, 15, ec[0, 0], 0, 0, 18, 5)

    def branches(flux: Array) -> tuple[Array, Array]:
        solved = [la.eigh(np.diag(np.add.outer(ea, eb).ravel()) + 8 * ec[0, 1] * np.kron(na, nb))
                  for eb, nb in models.transmon_states(flux, 34, ec[1, 1], 0.12, 0, 18, 5)]
        return np.array([e[1:3] - e[0] for e, _ in solved]), np.array([v[5, 1:3]**2 for _, v in solved])

    b.truth["g"] = np.diff(branches(np.linspace(0.34, 0.41, 141))[0]).min() / 2
    lines, weights = branches(b.sweep(-0.09, 0.47, 69))
    b.probe(4.85, 5.15, 300)
    signal = sum(weights[:, k, None] * b.line(lines[:, k], 0.004) for k in (0, 1))
    return b.save("--model crossing", "g", mag=b.noisy(signal, 0.06))


def plain_crossing(b: Bench) -> Input:
    """A textbook crossing at fifteen biases. Its gap is in full view, and must not be marked."""
    g, x = b.draw(g=(0.01, 0.014))["g"], b.sweep(-1, 1, 15) + b.random.uniform(-0.1, 0.1)
    half = 0.03 * x
    gap = np.hypot(half, g)
    upper = (1 - half / gap)[:, None] / 2
    b.probe(5.75, 5.85, 201)
    signal = upper * b.line(5.81 + half + gap, 0.004) + (1 - upper) * b.line(5.81 + half - gap, 0.004)
    return b.save("--model crossing", "g", mag=b.noisy(signal, 0.015))


def two_transmons(b: Bench) -> Input:
    """Under a strong drive the plain lines are broad, and the sharp ones are all of two photons."""
    p = b.draw(ECa=(0.21, 0.23), ECb=(0.21, 0.23))
    flux, between = b.sweep(-0.25, 0.25, 81), 0.29  # fF
    ec = CHARGING * la.inv(np.diag([CHARGING / p["ECa"], CHARGING / p["ECb"]]) + between * np.array([[1, -1], [-1, 1]]))
    total_a, total_b = 5.47**2 / 8 / p["ECa"] / 0.67, 5.66**2 / 8 / p["ECb"]
    first = models.transmon_states(0.5 + 0.7 * flux, total_a, ec[0, 0], 0.67, 0, 18, 4)
    second = models.transmon_states(flux, total_b, ec[1, 1], 0.55, 0, 18, 4)
    e = np.array([la.eigvalsh(np.diag(np.add.outer(ea, eb).ravel()) + 8 * ec[0, 1] * np.kron(na, nb))[:6]
                  for (ea, na), (eb, nb) in zip(first, second)])
    e -= e[:, :1]
    b.probe(5.05, 5.5, 600)
    signal = sum(0.6 * b.line(e[:, k], 0.03) for k in (1, 2)) + sum(b.line(e[:, k] / 2, 0.004) for k in (3, 4, 5))
    (b.folder / "pair.yaml").write_text(
        f"circuits:\n  pair:\n    branches:\n      - [JJ, 0, 1, EJa={0.85 * total_a:.1f}, ECa=0.22]\n"
        f"      - [JJ, 0, 1, EJa2={0.16 * total_a:.1f}, flux=fa]\n"
        f"      - [JJ, 0, 2, EJb={0.76 * total_b:.1f}, ECb=0.22]\n"
        f"      - [JJ, 0, 2, EJb2={0.23 * total_b:.1f}, flux=fb]\n      - [C, 1, 2, Cc=0.3 fF]\n")
    b.bias = flux
    ranges = "--param fa=0.45:0.55 --param fb=-0.05:0.05 --param fa_per_bias=0.5:0.9 --param fb_per_bias=0.8:1.2"
    return b.save(f"--circuit pair.yaml {ranges}", "ECa ECb", mag=b.noisy(np.asarray(signal), 0.05))


def power_sweep(b: Bench) -> Input:
    """A resonator against power is no flux sweep. Anything but a trusted fit is a good outcome."""
    power = np.linspace(-50, 0, 51)
    b.probe(6.99, 7.015, 201)
    centre = 7 + b.random.uniform(0.003, 0.006) / np.sqrt(1 + 10**((power + 20) / 10))
    signal = b.noisy(1 - 0.8 / (1 + 2j * (b.freq - centre[:, None]) / 0.001), 0.03)
    np.savez(b.folder / "scan.npz", power_dBm=power, freq=b.freq * 1e9, s21=signal)
    return Input("scan.npz --model transmon-resonator", {})


def harmonics(b: Bench) -> Input:
    """Each junction adds -harmonic2 EJ cos 2p, with its own EJ. Left out, that lowers EC by about a fifth."""
    p = b.draw(EJ=(18, 22), EC=(0.22, 0.28), d=(0.15, 0.3), harmonic2=(-0.028, -0.018))
    charge, levels = np.arange(-20, 21), []
    for turn in np.exp(2j * np.pi * b.sweep(-0.35, 0.35, 71)):
        first, second = (p["EJ"] / 4 * (1 + p["d"] + (1 - p["d"]) * turn**k) for k in (1, 2))
        hop = first * np.eye(41, k=1) + p["harmonic2"] * second * np.eye(41, k=2)
        levels.append(la.eigvalsh(np.diag(4 * p["EC"] * charge**2) - hop - hop.conj().T)[:4])
    lines = (np.array(levels)[:, 1:] - np.array(levels)[:, :1]) / [1, 2, 3]
    b.probe(lines.min() - 0.1, lines.max() + 0.1, 1100)
    signal = sum(height * b.line(centres, 0.006) for height, centres in zip((1, 0.7, 0.5), lines.T))
    return b.save("--model transmon --param harmonic2=auto", "EJ EC", mag=b.noisy(np.asarray(signal), 0.05))


def gate_parity(b: Bench) -> Input:
    """A gate sweep shows both charge parities at once, half a Cooper pair apart."""
    p = b.draw(EJ=(5.5, 6.5), EC=(0.38, 0.42))
    gate = b.sweep(-0.8, 0.8, 81)
    both = [np.array([models.transmon(0, ng=ng + shift, **p)[0, 1:3] / [1, 2] for ng in gate]) for shift in (0, 0.5)]
    b.probe(np.min(both) - 0.05, np.max(both) + 0.05, 551)
    signal = sum(b.line(e[:, 0], 0.004) + 0.6 * b.line(e[:, 1], 0.003) for e in both)
    return b.save("--model transmon --sweep charge", "EJ EC", mag=b.noisy(np.asarray(signal), 0.05))


TRAPS = [narrow_companion, resonator_alone, coupler_crossing, plain_crossing, two_transmons, power_sweep,
         harmonics, gate_parity]


def cases(seeds: range) -> list[Case]:
    return [slips.case(trap, seed) for trap in TRAPS for seed in seeds]
