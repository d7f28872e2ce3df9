# yaml-language-server: $schema=../schemas/recipe.schema.json
# A SNAIL with the modes of its array, fitted to its own simulated lines from design values.
version: 1
circuits:
  snail:
    branches:
      - [JJ, 0, 1, Ic=170 nA, 9.7 fF]    # three large junctions share one parameter
      - [JJ, 1, 2, Ic, 9.7 fF]
      - [JJ, 2, 3, Ic, 9.7 fF]
      - [JJ, 3, 0, Ics=50 nA, 2.8 fF, flux=f]
      - [C, 0, 3, Cs=100 fF]
stages:
  points:
    use: levels
    model: snail
    params: {Ic: 181, Ics: 52.5, Cs: 97}
    lines: [0->1, 0->2/2]
    bias: {from: 0, to: 0.5, count: 6}
  fit: {use: fit-circuit, from: points, model: snail, params: {Ic: 170, Ics: 50, Cs: 100}, sigma: 0.1 MHz}
expect:
  - abs(fit.params.Ic.value - 181) < 0.1
  - abs(fit.params.Cs.value - 97) < 0.1
  - len(fit.circuit.modes) == 3
