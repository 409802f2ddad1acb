# Paper B: eleven self-nulling patches at 1 λ, scanned to 30°.

frequency: 10 GHz
element: {kind: stacked_patch, feed: l_probe}
layout: {kind: linear, count: 11, spacing: 1 lambda}
models: [cavity, openems]

designs:
  # A symmetric taper between binomial and −30 dB Chebyshev, and one A21 for all elements.
  - name: paper
    method: ga
    theta: 30
    vary: [taper, a21]
    fitness: {grating_lobe: -30 dB, sidelobe: -40 dB} # the paper's equation 6

  # Every port is free. The main lobe may be no wider than the paper's, and must point as well.
  - name: best
    method: convex
    theta: 30
    relative_to: paper
    within: {gain: 0.3 dB, hemisphere: 1 dB}
