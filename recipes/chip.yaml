# yaml-language-server: $schema=../schemas/recipe.schema.json
# Three simulated transmons with resonators and flux crosstalk, from a table of scans to the settings that park them.
# `fluxtrace init --scans chip-scans.csv --model transmon-resonator` writes one like it.
version: 1
foreach: chip-scans.csv
rows: {group_by: qubit, others: controls, one_is: bias}
stages:
  # Once for each row.
  scan: {use: load, path: "${data}", controls: "${controls}"}
  peaks: {use: find-peaks, from: scan}
  # Once for each qubit.
  points:
    use: assign-by-model
    from: peaks
    model: transmon-resonator
    initial_levels: [0, 1]
    photons: [1, 2, 3]
    wander: true
    params: {"*": auto, flux: auto, flux_per_*: auto}
  fit: {use: fit-circuit, from: points, line_errors: true}
  # Once for all.
  chip:
    use: chip
    from: fit
    sources: ${controls}
    park:
      idle: {q0: 5.1 GHz, q2: 5.4 GHz}
expect:
  - chip.trusted
  # The values that the scans were simulated with.
  - abs(chip.qubits.q0.params.EC.value - 0.20199) < 0.002
  - abs(chip.crosstalk.matrix[0][1].value - 0.04079) < 0.001
  - abs(chip.crosstalk.matrix[2][0].value + 0.02713) < 0.001
