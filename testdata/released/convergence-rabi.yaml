# yaml-language-server: $schema=../schemas/recipe.schema.json
# How many photon states the Rabi model needs: two studies of arXiv:2503.10202.
version: 1
stages:
  # At the paper's fitted parameters, where 2016 GHz for each flux quantum is a persistent current of 323 nA.
  fitted:
    use: levels
    model: rabi
    params: {g: 3.45, delta: 0.83, fr: 5.17, a_minus: 4.01e-4, a_plus: 3.42e-4, eps_per_bias: 2016, bias_half: 0.5}
    truncation: {fock: 10}
    lines: [0->1, 0->2, 1->3]
    bias: {from: 0.49, to: 0.5, count: 11}
  photons:
    use: converge
    from: fitted
    tolerance: 2 MHz
    bias: {from: 0.49, to: 0.5, count: 11}
    reference: {fock: 14}

  # Across g/fr, at zero detuning. With fr at 1, g and delta are in units of it.
  scaled:
    use: levels
    model: rabi
    params: {g: 0.67, delta: 0.4, fr: 1, eps_per_bias: 1, bias_half: 0}
    truncation: {fock: 10}
    lines: [0->1, 0->2, 1->3]
    bias: [0]
  coupling:
    use: converge
    from: scaled
    reference: {fock: 14}
    vary:
      fock: {from: 2, to: 13, count: 12}
      g: {from: 0.2, to: 1.4, count: 25}
expect:
  - photons.converged
  - photons.recommended.fock == 10
