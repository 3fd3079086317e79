# An MRI department whose scanners report how much they heat the patient (SAR).
# It is synthetic. Slotwise predicts the delay that a scanner's own interlock will cause; it
# controls no scanner and is not a medical device. Check the limits in your scanner's manual.
# Run `slotwise check` on this file after each change.

id: mri                       # events name their facility by this
timezone: Europe/Brussels     # for opening hours, and for timestamps without an offset

# Resources with `open` or `shifts` are closed on these dates.
holidays: ["2026-04-06", "2026-05-01", "2026-12-25"]

resources:
  - id: mr1                   # 1.5 T
    kind: mri                 # only a label
    ae_title: MR1             # the name that it calls with over DICOM
    open: &weekdays           # an anchor: *weekdays repeats it below
      - {days: [mon, tue, wed, thu, fri], from: "08:00", to: "18:00"}
    overtime_minutes: 45      # work may run this far past closing, at a cost
    changeover: &coils {by: family, minutes: 4}    # a change of coil between families
    # Whole body: 2 W/kg over six minutes in `normal` mode, and 4 in `first_level`. A sar.reading
    # over the limit raises an alert and lengthens the exam by the pause that it needs.
    sar: {mode: normal}
  - id: mr2                   # 3 T: faster, and hotter
    kind: mri
    ae_title: MR2
    open: *weekdays
    overtime_minutes: 45
    changeover: *coils
    sar:
      mode: normal
      limits: {head: 3.0}     # where the scanner differs from its mode, in W/kg
      max_kj_per_kg: 14.4     # a cap on the energy of one exam
    interleaves: true         # it can run one scan's segments in another's dead time
  - id: nurse                 # whoever is on duty
    kind: nurse
    shifts:                   # a step may span the handover; `units: 2` would be two nurses
      - {days: [mon, tue, wed, thu, fri], from: "07:30", to: "13:00"}
      - {days: [mon, tue, wed, thu, fri], from: "13:00", to: "19:00"}
  # With no `open` or `shifts`, a resource is always there.
  - {id: bays, kind: room, capacity: 3}    # three patients at a time
  - {id: cardiologist, kind: doctor}

procedures:
  - id: brain
    codes: ["70551"]          # how orders name this procedure
    steps:                    # in the order listed
      - &screen {id: screen, minutes: 10, needs: [[bays]]}    # the safety questions, and changing
      - {id: scan, family: head, minutes: {mr1: 25, mr2: 20}}    # either scanner; mr2 is faster

  - id: spine
    codes: ["72148"]
    steps:
      - *screen
      - {id: scan, family: spine, minutes: {mr1: 30, mr2: 25}}

  - id: knee
    codes: ["73721"]
    steps:
      - *screen
      - {id: scan, family: knee, minutes: {mr1: 25, mr2: 20}}

  - id: liver-contrast
    codes: ["74183"]
    steps:
      - {id: cannulate, minutes: 15, needs: [[bays], [nurse]]}    # one from each list
      - {id: scan, family: body, minutes: {mr1: 35, mr2: 30}, wait: {max_minutes: 45}}

  - id: cardiac
    codes: ["75561"]
    steps:
      - {id: cannulate, minutes: 15, needs: [[bays], [nurse]]}
      - {id: scan, family: body, minutes: {mr1: 45}, needs: [[cardiologist]]}

  - id: prostate
    codes: ["72195"]
    steps:
      - *screen
      - id: scan
        family: body
        minutes: {mr1: 6, mr2: 5}    # with a protocol, only the handling
        # The scans run in turn on mr1, and interleaved on mr2. Readings that are hotter or cooler
        # than these W/kg change the dead times, and with them the expected end.
        protocol:
          switch_seconds: 1.2
          scans:
            - {id: t2-axial, segments: 24, seconds: 10, dead_seconds: 9, limited_by: sar, w_per_kg: 2.8}
            - {id: t2-sagittal, segments: 18, seconds: 10, dead_seconds: 9, limited_by: sar, w_per_kg: 2.8}
            - {id: diffusion, segments: 40, seconds: 6, dead_seconds: 5, limited_by: gradient, w_per_kg: 0.4}

learn_durations: true         # plan with the lengths that this floor's steps really take
early_start_minutes: 10       # a patient who is here may start this long before the appointment
no_show_after_minutes: 30     # one who is this late, and silent, leaves the plan until they come

# With no `objective`, a balanced one is used: short visits, shared delays, few moves.
