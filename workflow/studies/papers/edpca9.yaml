# Paper C: nine disk-and-ring elements at 0.7 λ, whose TM21 drive lowers the sidelobes.

frequency: 10 GHz
element: {kind: disk_ring, ground: [250 mm, 100 mm]} # the cavity model's ground is infinite
layout: {kind: linear, count: 9, spacing: 0.7 lambda}
models: [cavity, openems]
mesh: draft

designs:
  # A real A21 of at most 1 for each element, odd about the centre, which moves its phase centre.
  - {name: paper, method: ga, vary: phase_centres}

  # The same within ±60°, as the paper does on the cavity model.
  - {name: paper_60, method: ga, vary: phase_centres, extent: 60, models: cavity}

  # TM11 is still driven uniformly, but each TM21 port has any amplitude and phase.
  - name: best
    method: convex
    vary: tm21
    relative_to: paper
    within: {gain: 0.3 dB, hemisphere: 1 dB}
    tolerance: none # as for `paper`; a margin for hardware errors costs 0.3 dB
