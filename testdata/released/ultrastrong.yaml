# yaml-language-server: $schema=../schemas/recipe.schema.json
# The method of arXiv:2503.10202, from a spectrum to a four-junction circuit and the check of its truncations.
# The spectrum is simulated from that paper's fitted parameters.
version: 1
vars:
  data: ultrastrong.npz
stages:
  spectrum:
    use: load
    path: ${data}
    bias: current
    bias_unit: mA
    frequency: freq
    signal: mag

  # Trace the lines. contours.png numbers what was found, and contours.csv has the facts that rules can use.
  filtered: {use: sato-filter, from: spectrum, lines: valley, scales: [3]}
  contours: {use: contour, from: filtered, height: 0.25, min_length: 20}
  groups:
    use: assign-by-rule
    from: contours
    rules:
      - line: 0->1
        when: abs(bias_mean - 0.685) > 0.006 && freq_max < 5.21 && length >= 100
      - line: 0->2
        when: abs(bias_mean - 0.685) < 0.006 && freq_mean > 5.2 && length >= 100
      - line: 1->3
        when: abs(bias_mean - 0.685) < 0.003 && freq_mean < 5.2
  regions: {use: xor, from: groups, widen: {bias: 1, frequency: 2}}
  points: {use: extract, from: regions}

  # The cheap model takes the noise out of the points.
  rabi:
    use: fit-rabi
    from: points
    truncation: {fock: 13}
    params:
      g: 3.5
      delta: 1.2
      fr: 5.18
      a_minus: 1e-4
      a_plus: 1e-4
      eps_per_bias: 760
      bias_half: 0.68495
      period: {value: 2.4475, fixed: true}

  # Not in the paper: line shapes fitted to the map itself, which removes the filter's shift.
  refined: {use: refine, from: rabi}

  # The lines fix about four combinations of these six parameters, so priors from fabrication decide the rest.
  circuit:
    use: fit-circuit
    from: rabi
    model: four-junction
    flux: {from: 0.5, to: 0.51, count: 31}
    window: [5.0, 5.4]
    sigma: 2 MHz
    truncation:
      - {charge: [6, 6, 6], qubit_levels: 25, fock: 15}
      - {charge: [9, 6, 7], qubit_levels: 25, fock: 15}
    params:
      EJ: {value: 246, prior: 15%}
      EC: {value: 3.0, prior: 10%}
      alpha: {value: 0.64, prior: 5%}
      beta: {value: 1.27, prior: 25%}
      Lr: {value: 5.0, prior: 5%}
      Cr: {value: 175, prior: 5%}
      slope_plus: 0.7
  truncations: {use: converge, from: circuit, tolerance: 2 MHz}
expect:
  - abs(rabi.params.g.value - 3.45) < 0.02
  - abs(rabi.params.delta.value - 0.83) < 0.02
  - circuit.rms < 0.0015
  - abs(circuit.params.EJ.value - 278) < 8
  - truncations.converged
