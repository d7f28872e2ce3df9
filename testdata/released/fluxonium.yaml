# yaml-language-server: $schema=../schemas/recipe.schema.json
# The fluxonium of arXiv:2503.10202, simulated, and found again from ranges alone: no rules and no start values.
version: 1
stages:
  spectrum:
    use: simulate
    model: fluxonium
    params: {EJ: 3.0, EC: 0.84, EL: 0.10, bias_zero: 0.12, period: 0.9}
    lines: [0->1, 0->2, 0->3, 0->4]
    bias: {from: 0, to: 1.1, count: 301}
    bias_unit: V
    frequency: {from: 0, to: 6, count: 601}
    fwhm: 40 MHz
    noise: 0.3
    seed: 1
  peaks: {use: find-peaks, from: spectrum}
  points:
    use: assign-by-model
    from: peaks
    model: fluxonium
    params:
      EJ: {min: 2, max: 10}
      EC: {min: 0.5, max: 1.5}
      EL: {min: 0.05, max: 1.5}
      bias_half: {min: 0, max: 1.1}
      period: {min: 0.5, max: 2}
  fit: {use: fit-circuit, from: points}
  refined: {use: refine, from: fit}
  posterior: {use: sample, from: refined}
  truncations: {use: converge, from: refined, tolerance: 100 kHz}
expect:
  - abs(refined.params.EJ.value - 3.0) < 0.005
  - abs(refined.params.EC.value - 0.84) < 0.002
  - abs(refined.params.EL.value - 0.10) < 0.0002
  - truncations.converged
