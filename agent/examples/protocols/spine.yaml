# A synthetic lumbar spine protocol at 3 T. Its figures come from no scanner: do not use them
# clinically. Most of its scans are limited by SAR, so few can fill another's dead time.
id: spine
switch_seconds: 1.2
scans:
  - {id: survey, segments: 1, seconds: 30, w_per_kg: 0.5, reorder: false}
  - {id: t2-sag, segments: 14, seconds: 8, dead_seconds: 7, limited_by: sar, w_per_kg: 3.6}
  - {id: t1-sag, segments: 16, seconds: 7, dead_seconds: 6, limited_by: sar, w_per_kg: 3.5}
  - {id: stir-sag, segments: 15, seconds: 9, dead_seconds: 6, limited_by: sar, w_per_kg: 3.2}
  - {id: t2-ax, segments: 18, seconds: 8, dead_seconds: 6, limited_by: sar, w_per_kg: 3.4}
  - {id: t2-gre-ax, segments: 28, seconds: 6, w_per_kg: 0.4}
  - {id: dwi-sag, segments: 16, seconds: 6, dead_seconds: 4, limited_by: gradients, w_per_kg: 0.7}
