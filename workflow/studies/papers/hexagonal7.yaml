# Paper A: seven dual-mode patches at 1 λ, with the paper's weights and the best ones.

frequency: 10 GHz
element: {kind: stacked_patch, feed: l_probe}
layout: {kind: hexagonal, spacing: 1 lambda}
models: [cavity, openems]

designs:
  # One amplitude for the ring, and one A21 for all elements, tabulated against the scan angle.
  - name: paper
    method: lookup
    theta: [0, 10, 20, 30, 40, 45]
    ring_weight: 0.375
    max_a21: 2

  # Every port is free. The main lobe may be no wider than the paper's, and must point as well.
  - name: best
    method: convex
    theta: [0, 10, 20, 30, 40, 45]
    relative_to: paper
    within: {gain: 0.3 dB, hemisphere: 1 dB}
    max_horizon: -33 dB # or the skirt of a wide beam would reach the horizon uncounted
    confirm: true # simulates the array again on a finer mesh, which costs about three times the first
