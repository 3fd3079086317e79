# A PET department with two suites and a tracer that decays on the shelf.
# It is synthetic: its doses and times are illustrations, not clinical advice.
# Run `slotwise check` on this file after each change.

id: pet                       # events name their facility by this
timezone: Europe/Brussels     # for opening hours, and for timestamps without an offset

# Resources with `open` or `shifts` are closed on these dates.
holidays: ["2026-04-06", "2026-05-01", "2026-12-25"]

resources:
  # An injected patient is radioactive and stays in one zone: its chairs, then its scanner.
  - id: pet1
    kind: pet                 # only a label
    ae_title: PET1            # the name that it calls with over DICOM
    zone: suite-a
    open: &weekdays           # an anchor: *weekdays repeats it below
      - {days: [mon, tue, wed, thu, fri], from: "08:00", to: "17:00"}
    overtime_minutes: 60      # work may run this far past closing, at a cost
    changeover: &head-rest    # idle time between scans of different families
      by: family
      minutes: 3
      pairs: [{from: body, to: brain, minutes: 5}]    # fitting it takes longer than removing it
  - id: pet2
    kind: pet
    ae_title: PET2
    zone: suite-b
    open: *weekdays
    overtime_minutes: 60
    changeover: *head-rest
    dates:                    # in place of the weekly hours, or of a holiday
      - {date: "2026-04-14", open: [{from: "13:00", to: "17:00"}]}    # calibrated in the morning
  - {id: chairs-a, kind: chair, capacity: 3, zone: suite-a}    # three patients at a time
  - {id: chairs-b, kind: chair, capacity: 3, zone: suite-b}
  # With no zone, a resource serves both suites. With no `open`, it is always there.
  - {id: injector, kind: injector}
  - {id: nurse1, kind: nurse}
  - {id: nurse2, kind: nurse}

# Batches come as events. A dose uses more of its batch the later it is drawn: twice as much
# after each half-life.
tracers:
  - {id: fdg, nuclide: F-18}                # 110 minutes; give half_life_minutes for a rare one
  - {id: psma, nuclide: Ga-68, cost: 3}     # 68 minutes; `cost` is per MBq, and 1 by default

procedures:
  - id: fdg-body
    codes: ["78815"]          # how orders name this procedure
    steps:
      - id: inject
        minutes: 10
        needs: &injection [[injector], [nurse1, nurse2]]    # one from each list
        dose: {tracer: fdg, mbq_per_kg: 3.5, min_mbq: 180, max_mbq: 400}    # or mci, or gbq
      - id: scan
        family: body
        minutes: {pet1: 20, pet2: 15}       # either scanner; pet2 is faster
        # The uptake, from the end of the injection. Less activity is left after a longer wait,
        # so the scan lasts 0.1 minutes more for each minute of it.
        wait: {min_minutes: 55, max_minutes: 75, stretch: 0.1}
    holds: &chair             # a chair, from the injection until the scan starts
      - {any_of: [chairs-a, chairs-b], from: inject, until: scan}

  - id: fdg-brain
    codes: ["78608"]
    steps:
      - {id: inject, minutes: 10, needs: *injection, dose: {tracer: fdg, mbq: 150}}
      - id: scan
        family: brain
        minutes: {pet1: 15, pet2: 12}
        wait: {min_minutes: 30, max_minutes: 50}
    holds: *chair

  - id: psma-body
    steps:
      - {id: inject, minutes: 10, needs: *injection, dose: {tracer: psma, mbq: 150}}
      - id: scan
        family: body
        minutes: {pet1: 25, pet2: 20}
        wait: {min_minutes: 50, max_minutes: 90, stretch: 0.1}
    holds: *chair

zone_transfer_minutes: 5      # a patient may be walked to the other suite to save their window
defer_minutes: 60             # a smaller move of a far step waits until the step is near
learn_durations: true         # plan with the lengths that this floor's steps really take
early_start_minutes: 10       # one who is here may start this long before the appointment
max_delay_minutes: 240        # a case that cannot start within this is listed as unscheduled

# What a plan minimises: the cost of a unit of each term. Terms left out cost nothing.
objective:
  flow: 1                     # a minute from the appointment to the end of the scan
  long_wait: 2                # grows faster than a delay does, so that delays are shared
  waiting: 0.5                # a minute of uptake beyond the least
  risk: 5                     # a minute of uptake past each quarter of its window
  tracer: 0.02                # a calibrated MBq drawn, times the tracer's cost
  overtime: 3                 # a minute worked past closing
  shift: 0.2                  # a minute that a step moves from the last plan
  reassign: 2                 # a resource that changes from the last plan
