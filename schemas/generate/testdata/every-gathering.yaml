# Each kind of stage that gathers a batch, as small as will run.
version: 1
foreach: {EJ: [18, 20]}
stages:
  exact:
    use: levels
    model: transmon
    controls: {z: bias V}
    params: {EJ: "${EJ}", EC: 0.2, flux: 0.1, flux_per_z: 1}
    lines: [0->1, 1->2]
    bias: {from: -0.3, to: 0.2, count: 11}
  fit: {use: fit-circuit, from: exact, model: transmon, params: {EJ: 19, EC: 0.21, flux: 0.08, flux_per_*: 1.05}}
  chip: {use: chip, from: fit}
