# Paper E: the periodic array at 0.45 λ that the sparse one is compared with.

frequency: 5.8 GHz
element:
  kind: hmsiw_slot
  guide_width: 12.455 mm
  guide_length: 84.8 mm
  slot_offset: 2 mm
  short_distance: 12.7 mm
  taper_width: 5.75 mm
  feed_offset: 2.125 mm
metal: copper
layout: {kind: linear, count: 16, spacing: 0.45 lambda}
models: [cavity, openems]
mesh: draft

designs:
  - {name: paper, method: uniform, theta: [-69, -25, 0, 25, 69]} # as far as the paper scans it
