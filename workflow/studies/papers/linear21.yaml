# Paper B: 21 self-nulling patches at 1 λ, scanned as far as −60°.

frequency: 10 GHz
element: {kind: stacked_patch, feed: l_probe}
layout: {kind: linear, count: 21, spacing: 1 lambda}
models: [cavity, openems]
mesh: draft

designs:
  # A symmetric taper between binomial and −30 dB Chebyshev, and one A21 for all elements.
  - name: paper
    method: ga
    theta: [-20, -40, -60]
    vary: [taper, a21]
    fitness: {grating_lobe: -30 dB, sidelobe: -40 dB} # the paper's equation 6

  # Every port is free. The main lobe may be no wider than the paper's, and must point as well.
  - name: best
    method: convex
    theta: [-20, -40, -60]
    relative_to: paper
    within: {gain: 0.3 dB, hemisphere: 1 dB}
