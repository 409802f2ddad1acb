# Paper E: sixteen HMSIW slot elements, in the published sparse layout and in our own.

frequency: 5.8 GHz
element: # matched within the array, on this mesh; docs/papers.md says which dimensions are published
  kind: hmsiw_slot
  guide_width: 12.455 mm
  guide_length: 84.8 mm
  slot_offset: 2 mm
  short_distance: 12.7 mm
  taper_width: 5.75 mm
  feed_offset: 2.125 mm
  ground: 150 mm # around each element
metal: copper
layout: # the paper's Table 1
  kind: positions
  x: [0, 1.5 lambda, 1.95 lambda, 2.4 lambda, 2.85 lambda, 3.3 lambda, 3.75 lambda, 4.2 lambda,
      4.65 lambda, 5.1 lambda, 5.55 lambda, 6.017 lambda, 6.467 lambda, 6.917 lambda, 7.367 lambda,
      7.873 lambda]
models: [cavity, openems]
mesh: draft

designs:
  # Equal amplitudes and linear phases on the published layout.
  - {name: paper, method: uniform, theta: [-70, -50, -25, 0, 25, 50, 70]}

  # What trimmed phases alone gain on the published layout, at its two worst beams.
  - {name: trimmed, method: pso, vary: phases, theta: [-70, 70], models: openems}

  # The paper's layout problem with no coupling: the lowest lobe of one beam at 75°.
  - {name: layout_75, method: pso, vary: positions, theta: 75, gaps: [0.45 lambda, 1.5 lambda], models: cavity}

  # The semi-full-wave loop. Amplitudes stay equal; each beam's phases are trimmed, with the layout and on it.
  - name: best
    method: pso
    vary: [positions, phases]
    theta: [-70, -50, -25, 0, 25, 50, 70]
    gaps: [0.45 lambda, 1.5 lambda]
    layout_theta: [-70, -25, 70] # the hardest beams
    target: -16 dB
    passes: 1 # each simulates the whole array again
