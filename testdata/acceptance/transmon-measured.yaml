# A measured transmon arc. One line near its top cannot fix EC, so EC is given.
version: 1
vars:
  public: public  # the folder of measured data
stages:
  spectrum:
    use: load
    path: ${public}/qibocal/transmon-arc.npz
  flat: {use: clean, from: spectrum, background: per-bias}
  filtered: {use: sato-filter, from: flat, lines: auto, scales: auto}
  contours: {use: contour, from: filtered, height: 0.4, min_length: 20}
  groups:
    use: assign-by-rule
    from: contours
    rules:
      - {line: 0->1, when: length >= 20}
  regions: {use: xor, from: groups, widen: {bias: 1, frequency: 2}}
  points: {use: extract, from: regions}
  fit:
    use: fit-circuit
    from: points
    model: transmon
    params:
      EJ: 15
      EC: {value: 0.2, fixed: true}
      bias_zero: 0.6
      period: 1.2
expect:
  - points.count >= 20
  - abs(fit.params.bias_zero.value - 0.63705) < 0.001
  - abs(fit.derived.f01_max.value - 4.774761) < 0.001
