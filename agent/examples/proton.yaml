# A proton therapy centre: three treatment rooms share one beam.
# It is synthetic: its times are illustrations, not clinical advice.
# Run `slotwise check` on this file after each change.

id: proton                    # events name their facility by this
timezone: Europe/Brussels     # for opening hours, and for timestamps without an offset

# Resources with `open` or `shifts` are closed on these dates.
holidays: ["2026-04-06", "2026-05-01", "2026-12-25"]

resources:
  - id: beam
    kind: beam                # only a label
    open:
      - {days: [mon, tue, wed, thu, fri], from: "08:00", to: "18:00"}
    overtime_minutes: 90      # work may run this far past closing, at a cost
    changeover: {by: room, minutes: 1}    # steering the beam to another room
  - id: therapists            # a pool of teams, any of which will do
    kind: staff
    shifts:                   # those in force add up, and a step may span a handover
      - {days: [mon, tue, wed, thu, fri], from: "07:00", to: "13:30", units: 3}
      - {days: [mon, tue, wed, thu, fri], from: "13:30", to: "20:00", units: 3}
  # With no `open` or `shifts`, a resource is always there. A room is cleaned between patients.
  - {id: gantry1, kind: room, changeover: &cleaning {by: case, minutes: 3}}
  - {id: gantry2, kind: room, changeover: *cleaning}    # *cleaning repeats the anchor above
  - {id: fixed-room, kind: room, changeover: *cleaning}
  - {id: anaesthetist, kind: staff}
  - {id: induction-room, kind: room}
  - {id: recovery-beds, kind: bed, capacity: 2}

procedures:
  - id: prostate
    steps:                    # in the order listed
      - {id: position, minutes: 10, needs: [[therapists]]}    # one from each list in `needs`
      # A patient who is in position must not lie waiting for long.
      - {id: field1, minutes: 2, needs: [[beam]], wait: &in-position {max_minutes: 10}}
      # Between fields the couch or the gantry turns, and another room can have the beam.
      - {id: field2, minutes: 2, needs: [[beam]], wait: &turn {min_minutes: 3, max_minutes: 12}}
      - {id: release, minutes: 3, needs: [[therapists]], wait: &get-up {max_minutes: 5}}
    holds:                    # one room for the whole visit; the steps do not list it again
      - {any_of: [fixed-room, gantry1, gantry2], from: position, through: release}

  - id: head-neck
    steps:
      - {id: position, minutes: 15, needs: [[therapists]]}
      - {id: field1, minutes: 3, needs: [[beam]], wait: *in-position}
      - {id: field2, minutes: 3, needs: [[beam]], wait: *turn}
      - {id: field3, minutes: 2, needs: [[beam]], wait: *turn}
      - {id: release, minutes: 4, needs: [[therapists]], wait: *get-up}
    holds:
      - {any_of: [gantry1, gantry2], from: position, through: release}

  - id: child                 # under anaesthesia
    steps:
      - {id: induce, minutes: 15, needs: [[induction-room]]}
      - {id: position, minutes: 15, needs: [[therapists]], wait: {max_minutes: 5}}
      - {id: field1, minutes: 3, needs: [[beam]], wait: *in-position}
      - {id: field2, minutes: 3, needs: [[beam]], wait: *turn}
      - {id: release, minutes: 5, needs: [[therapists]], wait: *get-up}
      - {id: recover, minutes: 30, needs: [[recovery-beds]], wait: {max_minutes: 5}}
    holds:
      - {any_of: [gantry1, gantry2], from: position, through: release}
      # `until` ends a hold as that step starts, `through` as it ends.
      - {any_of: [anaesthetist], from: induce, until: recover}

defer_minutes: 60             # a smaller move of a far step waits until the step is near
learn_durations: true         # plan with the lengths that this floor's steps really take
early_start_minutes: 10       # a patient who is here may start this long before the appointment

# What a plan minimises: the cost of a unit of each term. Terms left out cost nothing.
objective:
  flow: 1                     # a minute from the appointment to the last step's end
  lateness: 1                 # keeping appointments: a minute from there to the first step
  long_wait: 2                # fairness: grows faster than a delay does, so delays are shared
  waiting: 2                  # comfort: a minute between steps beyond the required pause
  makespan: 0.1               # throughput: a minute from now to the last end
  overtime: 3                 # the staff's evening: a minute worked past closing
  shift: 0.2                  # a minute that a step moves from the last plan
  reassign: 2                 # a resource that changes from the last plan
