# yaml-language-server: $schema=../schemas/recipe.schema.json
# Two fluxoniums under one coil, from a simulated map and their design values to the circuit and its ZZ.
version: 1
circuits:
  pair:
    branches:
      - [JJ, 0, 1, EJa=5.5, ECa=1.05]
      - [L, 0, 1, ELa=0.5, flux=fa]
      - [JJ, 0, 2, EJb=4.8, ECb=1.05]
      - [L, 0, 2, ELb=0.7, flux=fb]
      - [C, 1, 2, Cc=0.6 fF]
    modes: {a: [1], b: [2]}
stages:
  # The device as it came out. For a measurement, write {use: load, path: scan.h5}.
  spectrum:
    use: simulate
    model: pair
    params:
      {EJa: 5.9, ECa: 1.0, ELa: 0.46, EJb: 4.6, ECb: 1.1, ELb: 0.75, Cc: 0.65,
       fa: 0.03, fa_per_bias: 0.5, fb: -0.02, fb_per_bias: 0.56}
    lines: [0->1, 0->2, 0->3, 0->4]
    bias: {from: 0, to: 1.3, count: 66}
    frequency: {from: 0.2, to: 8, count: 1000}
    fwhm: 30 MHz
    noise: 0.05
  peaks: {use: find-peaks, from: spectrum}
  points:
    use: assign-by-model
    from: peaks
    model: pair
    # auto: near the design. The map cannot say which fluxonium is a, so the ranges of ELa and ELb do.
    params:
      {EJa: auto, ECa: auto, EJb: auto, ECb: auto, Cc: auto, ELa: {min: 0.4, max: 0.6}, ELb: {min: 0.6, max: 0.85},
       fa: {min: -0.06, max: 0.06}, fa_per_bias: {min: 0.45, max: 0.6},
       fb: {min: -0.06, max: 0.06}, fb_per_bias: {min: 0.45, max: 0.6}}
  fit: {use: fit-circuit, from: points}
  sweet: {use: predict, from: fit, at: {both: {fa: 0.5, fb: 0.5}}, sweep: false}
expect:
  - fit.trusted && !fit.params.EJa.undetermined
  - abs(fit.params.EJa.value - 5.9) < 0.02
  - abs(fit.params.Cc.value - 0.65) < 0.02
