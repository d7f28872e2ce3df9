# A measured fluxonium with its resonator: no rules and no start values, only ranges.
version: 1
vars:
  public: public  # the folder of measured data
stages:
  spectrum:
    use: load
    path: ${public}/qfit/joint_qubit_twotone.h5
    bias: voltage
    bias_unit: mV
    frequency: freq
    signal: mags
  peaks: {use: find-peaks, from: spectrum}
  points:
    use: assign-by-model
    from: peaks
    model: fluxonium-resonator
    initial_levels: [0, 1]
    params:
      EJ: {min: 2, max: 6}
      EC: {min: 0.5, max: 1.5}
      EL: {min: 0.1, max: 1}
      fr: {min: 5.3, max: 6}
      g: {min: 0, max: 1.5}
      period: {min: 200, max: 350}
      bias_half: {min: -69, max: 201}
  fit: {use: fit-circuit, from: points}
expect:
  - fit.inliers >= 160
  - fit.median_residual < 0.006
  - abs(fit.params.EJ.value - 3.379) < 0.02
  - abs(fit.params.EC.value - 1.082) < 0.01
  - abs(fit.params.EL.value - 0.2026) < 0.002
  - abs(fit.params.bias_half.value - 71.9) < 0.5
