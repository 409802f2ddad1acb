# Paper A: one stacked patch, for its bands and the isolation of its ports.

frequency: 10 GHz
band: [8.5 GHz, 11.5 GHz]
element: {kind: stacked_patch, feed: l_probe}
layout: {kind: positions, x: [0]}
models: [cavity, openems]
