# Paper E: the periodic array at 0.75 λ that the sparse one is compared with.

frequency: 5.8 GHz
element: {kind: hmsiw_slot}
layout: {kind: linear, count: 16, spacing: 0.75 lambda}
models: [cavity, openems]
mesh: draft # this element resonates within 0.1 % of where it does on `normal`

designs:
  - {name: paper, method: uniform, theta: [-55, -25, 0, 25, 55]} # as far as the paper scans it
