# yaml-language-server: $schema=../schemas/recipe.schema.json
# How many charge states and qubit levels the four-junction circuit needs: two studies of arXiv:2503.10202.
version: 1
vars:
  fluxes: {from: 0.49, to: 0.5, count: 6}
stages:
  fitted:
    use: levels
    model: four-junction
    params: {EJ: 278, EC: 2.88, alpha: 0.66, beta: 1.62, Lr: 5.0, Cr: 175}
    truncation: {charge: [9, 6, 7], qubit_levels: 23, fock: 15}
    lines: [0->1, 0->2, 1->3]
    bias: ${fluxes}
  charges:
    use: converge
    from: fitted
    tolerance: 2 MHz
    bias: ${fluxes}
    qubit_only: true
    lines: [0->1]
    reference: {charge: [9, 9, 9]}
    vary:
      charge: [[6, 6, 6], [9, 6, 7], [8, 7, 8], [9, 7, 7]]
  # The error hardly moves from 12 to 19 levels, and then falls: two neighbours that agree prove nothing.
  kept:
    use: converge
    from: fitted
    tolerance: 2 MHz
    bias: ${fluxes}
    reference: {qubit_levels: 25}
    vary: qubit_levels
expect:
  - charges.converged
  - kept.recommended.qubit_levels == 23
