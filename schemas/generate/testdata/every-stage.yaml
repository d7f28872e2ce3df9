# Each kind of stage once, as small as will run.
version: 1
vars:
  noise: 0.05
  fluxes: {from: 0, to: 0.3, count: 31}
  truth: {EJ: 20, EC: 250 MHz}
stages:
  made:
    use: simulate
    model: transmon
    params: ${truth}
    lines: [0->1]
    bias: ${fluxes}
    frequency: {from: 4.2, to: 6400 MHz, count: 160}
    fwhm: 80 MHz
    noise: ${noise}
  exact: {use: levels, model: transmon, params: "${truth}", lines: [0->1], bias: [0, 0.1]}
  cleaned: {use: clean, from: made, crop: {bias: [0, 0.3]}}
  filtered: {use: sato-filter, from: cleaned, scales: [2]}
  contours: {use: contour, from: filtered, min_length: auto}
  groups: {use: assign-by-rule, from: contours, rules: [{line: 0->1, when: id == 0}]}
  regions: {use: xor, from: groups}
  points: {use: extract, from: regions}
  study: {use: precision, slices: 50, noise: [0.25]}
  peaks: {use: find-peaks, from: made}
  assigned:
    use: assign-by-model
    from: peaks
    model: transmon
    params: {EJ: {min: 15, max: 25}, EC: {value: 0.25, fixed: true}}
    lines: [0->1]
  edited: {use: edit-points, from: assigned, edits: [{when: bias > 0.25, drop: true}]}
  fit: {use: fit-circuit, from: points, model: transmon, params: {EJ: 19, EC: {value: 0.25, prior: 5%}}}
  truncations: {use: converge, from: fit, vary: {charge: [8, 12]}}
  held: {use: fit-circuit, from: fit, params: {EC: {value: 0.25, fixed: true}}}
  compared: {use: compare, from: [fit, held]}
  refined: {use: refine, from: fit}
  posterior: {use: sample, from: fit, chains: 2, draws: 100, warmup: 100}
  predicted: {use: predict, model: fluxonium, params: {EJ: 3, EC: 0.84, EL: 1}, at: {top: {flux: 0}}}
  next: {use: next-scan, model: transmon, params: {EJ: {value: 19, prior: 5%}, EC: {value: 0.25, prior: 5%}},
    cells: 300, step: 4 MHz, bias_range: [-0.3, 0.3], frequency_range: [4, 7]}
  printed: {use: figure, from: fit}
  arc:
    use: levels
    model: rabi
    params: {g: 1, delta: 2, fr: 5, eps_per_bias: 100, bias_half: 0}
    lines: [0->1, 0->2]
    bias: {from: -0.05, to: 0.05, count: 9}
  rabi: {use: fit-rabi, from: arc, params: {g: 1.1, delta: 2.1, fr: 5, eps_per_bias: 95, bias_half: 0}}
  loaded: {use: load, path: map.csv}
  listed: {use: load-points, path: points.csv}
