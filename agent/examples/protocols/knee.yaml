# A synthetic knee protocol at 3 T. Its figures come from no scanner: do not use them clinically.
id: knee
region: local_extremities
switch_seconds: 1.2
scans:
  - {id: survey, segments: 1, seconds: 20, w_per_kg: 3, reorder: false}
  - {id: pd-fs-sag, segments: 18, seconds: 8, dead_seconds: 3, limited_by: sar, w_per_kg: 26}
  - {id: pd-fs-cor, segments: 16, seconds: 8, dead_seconds: 3, limited_by: sar, w_per_kg: 26}
  - {id: pd-fs-ax, segments: 14, seconds: 8, dead_seconds: 2.5, limited_by: sar, w_per_kg: 25}
  - {id: t1-cor, segments: 14, seconds: 7, dead_seconds: 4, limited_by: sar, w_per_kg: 30}
  - {id: gre-3d, segments: 36, seconds: 6, dead_seconds: 1.5, limited_by: gradients, w_per_kg: 4}
switches:
  # Going to the 3D scan takes longer than the other switches.
  - {from: t1-cor, to: gre-3d, seconds: 1.5}
