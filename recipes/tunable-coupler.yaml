# yaml-language-server: $schema=../schemas/recipe.schema.json
# Two transmons and the SQUID coupler between them, fitted together to a simulated map around each qubit.
version: 1
vars:
  truth: {EJa: 12.2, EJb: 14.5, EJc: 36, Cac: 5.4, Cbc: 5.0, bias_zero: 0.05, period: 2}
circuits:
  coupler:
    branches:
      - [JJ, 0, 1, EJa=12, 90 fF]
      - [JJ, 0, 2, EJc=35]               # a junction may leave its capacitance to another branch
      - [JJ, 0, 2, EJc, flux=f]
      - [C, 0, 2, 220 fF]
      - [JJ, 0, 3, EJb=14, 90 fF]
      - [C, 1, 2, Cac=5 fF]
      - [C, 2, 3, Cbc=5 fF]
      - [C, 1, 3, 0.12 fF]
    modes: {a: [1], c: [2], b: [3]}
stages:
  map_a:
    use: simulate
    model: coupler
    params: ${truth}
    lines: [0->1, 0->2, 0->3]
    bias: {from: -0.85, to: 0.95, count: 121}
    frequency: {from: 4.1, to: 4.35, count: 251}
    fwhm: 3 MHz
    noise: 0.05
  map_b:
    use: simulate
    model: coupler
    params: ${truth}
    lines: [0->1, 0->2, 0->3]
    bias: {from: -0.85, to: 0.95, count: 121}
    frequency: {from: 4.5, to: 4.75, count: 251}
    fwhm: 3 MHz
    noise: 0.05
    seed: 1
  peaks_a: {use: find-peaks, from: map_a}
  peaks_b: {use: find-peaks, from: map_b}
  points:
    use: assign-by-model
    from: [peaks_a, peaks_b]
    model: coupler
    lines: [0->1, 0->2, 0->3]
    params:                              # the ranges say which qubit is the lower, since the lines cannot
      {EJa: {min: 11, max: 13}, EJb: {min: 13.2, max: 15.5}, EJc: auto, Cac: auto, Cbc: auto,
       bias_zero: {min: -0.3, max: 0.3}, period: {min: 1.6, max: 2.4}}
  fit: {use: fit-circuit, from: points}
  idle: {use: predict, from: fit, at: {top: {f: 0}}, sweep: false}
expect:
  - fit.trusted && !fit.params.Cac.undetermined
  - abs(fit.params.Cac.value - 5.4) < 0.05
  - abs(fit.params.period.value - 2) < 0.01
