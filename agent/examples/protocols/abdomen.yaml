# A synthetic liver protocol at 3 T. Its figures come from no scanner: do not use them clinically.
id: abdomen
switch_seconds: 1.2
scans:
  - {id: survey, segments: 1, seconds: 18, w_per_kg: 0.6, reorder: false}
  # Breath-holds: the dead time is the patient's rest, and nothing else runs between them.
  - {id: t2-ssh, segments: 3, seconds: 16, dead_seconds: 15, limited_by: breath, w_per_kg: 3.6,
     split: false}
  - {id: t1-dixon, segments: 2, seconds: 15, dead_seconds: 15, limited_by: breath, w_per_kg: 1.4,
     split: false}
  - {id: t2-fs, segments: 24, seconds: 6, dead_seconds: 5, limited_by: sar, w_per_kg: 3.5}
  - {id: mrcp, segments: 20, seconds: 6, dead_seconds: 6, limited_by: sar, w_per_kg: 3.8}
  # The contrast phases follow all that is listed above them, and come before all that is below.
  - {id: t1-dynamic, segments: 4, seconds: 16, dead_seconds: 20, limited_by: breath, w_per_kg: 1.5,
     reorder: false}
  - {id: dwi, segments: 26, seconds: 6, dead_seconds: 4, limited_by: gradients, w_per_kg: 0.8}
  - {id: t2-cor, segments: 14, seconds: 6, dead_seconds: 5, limited_by: sar, w_per_kg: 3.4}
  - {id: t1-late, segments: 1, seconds: 16, limited_by: breath, w_per_kg: 1.5, after: [dwi, t2-cor]}
