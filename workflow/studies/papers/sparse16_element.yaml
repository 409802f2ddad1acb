# Paper E: one HMSIW slot element on its board, for its gain and beamwidth.

frequency: 5.8 GHz
element:
  kind: hmsiw_slot
  guide_width: 12.455 mm
  guide_length: 84.8 mm
  slot_offset: 2 mm
  short_distance: 12.7 mm
  taper_width: 5.75 mm
  feed_offset: 2.125 mm
  ground: [100 mm, 150 mm]
metal: copper
layout: {kind: positions, x: [0]}
models: [cavity, openems]
