# Synthetic: two PET suites and two proton rooms, with as many keys and spellings as will fit.
id: nuclear
timezone: Europe/Brussels
learn_durations: true
case_link: "https://ris.example/exam?accession={case}"
resources:
  - &scanner
    id: pet1
    kind: pet
    zone: suite-a
    ae_title: PET1
    open: &hours
      - {days: [mon, tue, wed, thu, fri], from: 7:30, to: 17:00}
      - {days: [sat], from: "22:00", to: "02:00"}
    overtime_minutes: 45.5
    changeover: {by: family, minutes: 3, pairs: [{from: body, to: brain, minutes: 6}]}
  - {<<: *scanner, id: pet2, zone: suite-b, ae_title: PET2}
  - {id: chairs-a, kind: chair, capacity: 3, zone: suite-a}
  - {id: chairs-b, kind: chair, capacity: 3, zone: suite-b}
  - {id: Zoë, kind: nurse}
  - {id: 007, kind: nurse}
  - {id: gantry1, kind: room, open: *hours, changeover: {by: case, minutes: 2}}
  - {id: gantry2, kind: room, open: *hours}
  - {id: beam, changeover: {by: room, minutes: 1}}
  - id: porters
    shifts: [{days: [mon, tue], from: "07:00", to: "15:00", units: 2}, {from: "15:00", to: "07:00"}]
    dates: [{date: 2026-12-24, open: [{from: "08:00", to: "12:00", units: 3}]}]
holidays: [2026-12-25]
long_wait_minutes: 20
booking_columns:
  headers: {Untersuchung: procedure}
  statuses: {Storniert: cancelled}
  priorities: {Eilig: urgent}
  resources: {Raum 1: pet1}
tracers:
  - {id: fdg, nuclide: F-18}
  - {id: rare, half_life_minutes: 95.5, cost: 4}
procedures:
  - id: body
    codes: [78815, PET-WB]
    steps:
      - id: inject
        minutes: 10
        needs: &nurse [[Zoë, 007]]
        dose: {tracer: fdg, mci_per_kg: 0.1, min_mbq: 180, max_gbq: 0.4}
      - id: scan
        family: body
        minutes: {pet1: 20, pet2: 15}
        wait: {min_minutes: 55, max_minutes: 75, stretch: 0.1}
    holds: &chair
      - {any_of: [chairs-a, chairs-b], from: inject, until: scan}
  - id: brain
    steps:
      - {id: inject, minutes: 8, needs: *nurse, dose: {tracer: rare, mbq: 150}}
      - {id: scan, minutes: {pet1: 15, pet2: 12}, wait: {min_minutes: 30}}
    holds: *chair
  - id: proton
    steps:
      - {id: position, minutes: 12}
      - {id: field, minutes: 2.5, needs: [[beam]]}
      - {id: notes, minutes: 5, needs: *nurse, after: [position], with_patient: false}
      - {id: leave, minutes: 3, after: [field, notes]}
    holds:
      - {any_of: [gantry1, gantry2], from: position, through: leave}
priority_weights: {routine: 2, urgent: 8, emergency: 150}
early_start_minutes: 10
max_delay_minutes: 300
horizon_hours: 20
no_show_after_minutes: 45
freeze_minutes: 5
zone_transfer_minutes: 4
default_weight_kg: 75
defer_minutes: 30
min_gain: 1.5
objective:
  flow: 1.5
  lateness: 0.5
  waiting: 0.25
  idle: 0.01
  overtime: 4
  makespan: 0.02
  tracer: 0.03
  shift: 0.3
  reassign: 2.5
  risk: 4.5
  long_wait: 1.5
