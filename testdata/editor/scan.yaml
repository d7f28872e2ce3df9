# A simulated fluxonium, and a stray mode at 2.4 GHz. The range of EJ is wrong, so the fit is too.
version: 1
stages:
  spectrum:
    use: simulate
    model: fluxonium-resonator
    params: {EJ: 3.4, EC: 1.0, EL: 0.5, fr: 2.4, g: 1e-4, bias_half: 0.62, period: 1.1}
    lines: [q0n0->q1n0, q0n0->q2n0, q0n0->q3n0, q0n0->q0n1]
    bias: {from: 0, to: 1, count: 101}
    bias_unit: V
    frequency: {from: 0.2, to: 9.2, count: 901}
    fwhm: 70 MHz
    noise: 0.15
    seed: 1
  peaks: {use: find-peaks, from: spectrum}
  points:
    use: assign-by-model
    from: peaks
    model: fluxonium
    lines: [0->1, 0->2]
    params:
      EJ: {min: 4, max: 6}   # from the room-temperature resistance
      EC: {min: 0.5, max: 1.5}
      EL: {min: 0.2, max: 1}
      bias_half: {min: 0.4, max: 0.8}
      period: {min: 0.8, max: 1.5}
  # The values to quote.
  fit: {use: fit-circuit, from: points}
