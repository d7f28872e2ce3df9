# One simulated fluxonium in a wide scan and a zoom, between which the flux offset moved.
version: 1
stages:
  wide:
    use: simulate
    model: fluxonium
    params: {EJ: 4.0, EC: 1.0, EL: 0.9, bias_half: 0.68, period: 1.6}
    lines: [0->1, 0->2]
    bias: {from: -0.3, to: 1.1, count: 71}
    bias_unit: mA
    frequency: {from: 2, to: 10, count: 330}
    fwhm: 120 MHz
    noise: 0.1
  zoom:
    use: simulate
    model: fluxonium
    params: {EJ: 4.0, EC: 1.0, EL: 0.9, bias_half: 0.69, period: 1.6}
    lines: [0->1]
    bias: {from: 0.65, to: 0.73, count: 41}
    bias_unit: mA
    frequency: {from: 0.45, to: 0.85, count: 200}
    fwhm: 10 MHz
    noise: 0.1
    seed: 1
  wide_peaks: {use: find-peaks, from: wide}
  zoom_peaks: {use: find-peaks, from: zoom}
  points:
    use: assign-by-model
    from: [wide_peaks, zoom_peaks]
    model: fluxonium
    per_scan: [bias_half]
    params: {EJ: 4.2, EC: 0.9, EL: 1.0, bias_half: {min: 0.6, max: 0.8}, period: 1.5}
  fit: {use: fit-circuit, from: points}
expect:
  - fit.trusted
  - abs(fit.scans[1].params.bias_half.value - 0.69) < 0.001
