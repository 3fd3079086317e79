# A CT department: each exam is scanned, reported and audited, by resources of different speeds.
# The minutes are those of Table 2 in Chun-hua He (2018, doi:10.1631/FITEE.1601802).
# The opening hours are made up. Run `slotwise check` on this file after each change.

id: ct                        # events name their facility by this
timezone: Europe/Brussels     # for opening hours, and for timestamps without an offset

# Resources with `open` or `shifts` are closed on these dates.
holidays: ["2026-04-06", "2026-05-01", "2026-12-25"]

resources:
  - id: ct1                   # 16 slices
    kind: ct                  # only a label
    ae_title: CT1             # the name that it calls with over DICOM
    open: &weekdays           # an anchor: *weekdays repeats it below
      - {days: [mon, tue, wed, thu, fri], from: "08:00", to: "17:00"}
    overtime_minutes: 60      # work may run this far past closing, at a cost
    dates:                    # in place of the weekly hours, or of a holiday
      - {date: "2026-04-06", open: [{from: "09:00", to: "13:00"}]}    # for the wards
      - {date: "2026-04-14", open: []}                                # its yearly service
  - {id: ct2, kind: ct, ae_title: CT2, open: *weekdays, overtime_minutes: 60}    # 64 slices, and faster
  # With no `open`, a resource is always there.
  - {id: r1, kind: radiologist}
  - {id: r2, kind: radiologist}
  - {id: r3, kind: radiologist}    # the only one who both reports and audits
  - {id: r4, kind: radiologist}

# Steps run in the order listed. Where `minutes` maps resources to times, the step takes one of
# those resources, and the choice decides how long it lasts.
procedures:
  - id: head
    steps:
      - {id: scan, minutes: {ct1: 20, ct2: 15}}
      - {id: report, minutes: {r1: 20, r2: 20, r3: 15}}
      - {id: audit, minutes: {r3: 10, r4: 10}}
  - id: head-contrast
    steps:
      - {id: scan, minutes: {ct1: 20, ct2: 15}}
      - {id: report, minutes: {r1: 30, r2: 30, r3: 20}}
      - {id: audit, minutes: {r3: 15, r4: 15}}
  - id: neck
    steps:
      - {id: scan, minutes: {ct1: 20, ct2: 15}}
      - {id: report, minutes: {r1: 20, r2: 20, r3: 15}}
      - {id: audit, minutes: {r3: 10, r4: 10}}
  - id: neck-contrast
    steps:
      - {id: scan, minutes: {ct1: 20, ct2: 15}}
      - {id: report, minutes: {r1: 30, r2: 30, r3: 20}}
      - {id: audit, minutes: {r3: 15, r4: 15}}
  - id: chest
    steps:
      - {id: scan, minutes: {ct1: 20, ct2: 15}}
      - {id: report, minutes: {r1: 20, r2: 20, r3: 15}}
      - {id: audit, minutes: {r3: 10, r4: 10}}
  - id: chest-contrast
    steps:
      - {id: scan, minutes: {ct1: 20, ct2: 15}}
      - {id: report, minutes: {r1: 30, r2: 30, r3: 20}}
      - {id: audit, minutes: {r3: 15, r4: 15}}
  - id: cardiac
    steps:
      - {id: scan, minutes: {ct1: 20, ct2: 15}}
      - {id: report, minutes: {r1: 30, r2: 30, r3: 20}}
      - {id: audit, minutes: {r3: 15, r4: 15}}
  - id: cardiac-contrast
    steps:
      - {id: scan, minutes: {ct1: 30, ct2: 20}}
      - {id: report, minutes: {r1: 40, r2: 40, r3: 30}}
      - {id: audit, minutes: {r3: 20, r4: 20}}
  - id: abdomen
    steps:
      - {id: scan, minutes: {ct1: 20, ct2: 15}}
      - {id: report, minutes: {r1: 20, r2: 30, r3: 15}}
      - {id: audit, minutes: {r3: 10, r4: 10}}
  - id: abdomen-contrast
    steps:
      - {id: scan, minutes: {ct1: 20, ct2: 15}}
      - {id: report, minutes: {r1: 30, r2: 30, r3: 20}}
      - {id: audit, minutes: {r3: 15, r4: 15}}
  - id: limb
    steps:
      - {id: scan, minutes: {ct1: 20, ct2: 15}}
      - {id: report, minutes: {r1: 20, r2: 20, r3: 15}}
      - {id: audit, minutes: {r3: 10, r4: 10}}
  - id: limb-contrast
    steps:
      - {id: scan, minutes: {ct1: 20, ct2: 15}}
      - {id: report, minutes: {r1: 30, r2: 30, r3: 20}}
      - {id: audit, minutes: {r3: 15, r4: 15}}
  - id: spine
    steps:
      - {id: scan, minutes: {ct1: 20, ct2: 15}}
      - {id: report, minutes: {r1: 20, r2: 20, r3: 15}}
      - {id: audit, minutes: {r3: 10, r4: 10}}
  - id: spine-contrast
    steps:
      - {id: scan, minutes: {ct1: 20, ct2: 15}}
      - {id: report, minutes: {r1: 30, r2: 30, r3: 20}}
      - {id: audit, minutes: {r3: 15, r4: 15}}

defer_minutes: 60             # a smaller move of a far step waits until the step is near
learn_durations: true         # plan with the lengths that this floor's steps really take
early_start_minutes: 10       # a patient who is here may start this long before the appointment
no_show_after_minutes: 30     # one who is this late, and silent, leaves the plan until they come

# How much a minute counts for each priority. These are the defaults.
priority_weights: {routine: 1, urgent: 5, emergency: 100}

# What a plan minimises: the cost of a unit of each term. Terms left out cost nothing.
objective:
  flow: 1                     # a minute from the appointment to the end of the audit
  lateness: 0.25              # a minute from the appointment to the start of the scan
  long_wait: 2                # grows faster than a delay does, so that delays are shared
  overtime: 2                 # a minute worked past closing
  shift: 0.2                  # a minute that a step moves from the last plan
  reassign: 2                 # a resource that changes from the last plan
