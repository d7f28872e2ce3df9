# yaml-language-server: $schema=../schemas/recipe.schema.json
# How far noise scatters traced points: the study in appendix B of arXiv:2503.10202.
# 10,000 simulated slices of one Lorentzian are stacked into a map, and traced at each width of the noise.
version: 1
stages:
  stacked:
    use: precision
    slices: 10000
    fwhm: 10
    noise: [0.25, 0.5, 1, 1.5, 2]
  # Smoothing along bias is most of the gain: this filter sees little more than one slice at a time.
  single:
    use: precision
    slices: 2000
    fwhm: 10
    noise: [0.1, 0.25, 0.5]
    scale: [0.3, 4.25]
expect:
  # The spreads, in pixels, that SciPy gives.
  - abs(stacked.rows[0].spread / 0.195 - 1) < 0.15
  - abs(stacked.rows[1].spread / 0.40 - 1) < 0.15
  - abs(stacked.rows[2].spread / 0.91 - 1) < 0.15
  - abs(stacked.rows[3].spread / 1.8 - 1) < 0.15
  - abs(stacked.rows[4].spread / 2.5 - 1) < 0.15
