# A synthetic brain protocol at 3 T. Its figures come from no scanner: do not use them clinically.
id: brain
region: head          # w_per_kg is head SAR, so the head's limits apply
switch_seconds: 1.2
scans:
  # The others are positioned on the survey, so it keeps its place.
  - {id: survey, segments: 1, seconds: 25, w_per_kg: 0.4, reorder: false}
  # Its magnetisation is in a steady state, which another scan would spoil.
  - {id: t1-3d, segments: 26, seconds: 10, w_per_kg: 0.6, split: false}
  - {id: t2-tse, segments: 16, seconds: 8, dead_seconds: 5, limited_by: sar, w_per_kg: 5}
  - {id: flair, segments: 22, seconds: 9, dead_seconds: 4, limited_by: sar, w_per_kg: 4.4}
  - {id: dwi, segments: 18, seconds: 6, dead_seconds: 4, limited_by: gradients, w_per_kg: 0.9}
  - {id: swi, segments: 30, seconds: 7, w_per_kg: 0.3}
recoveries:
  # SAR recovers sooner under a cool scan than its usual dead time allows for.
  - {of: t2-tse, during: swi, seconds: 4.5}
