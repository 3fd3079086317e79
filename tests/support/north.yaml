id: north
timezone: Europe/Brussels
resources:
  - id: pet1
    kind: pet                 # a label for the board and metrics
    zone: suite-a
    open: [{days: [mon, tue, wed, thu, fri], from: "08:00", to: "17:00"}]
    overtime_minutes: 60
    changeover: {by: family, minutes: 5, pairs: [{from: brain, to: body, minutes: 8}]}
  - {id: pet2, kind: pet, zone: suite-b}
  - {id: chairs-a, capacity: 3, zone: suite-a}
  - {id: chairs-b, capacity: 3, zone: suite-b}
  - {id: injector, capacity: 2}
  - {id: nurse1}
  - {id: nurse2}
tracers:
  - {id: fdg, nuclide: F-18}  # or half_life_minutes; `cost` per MBq is 1 by default
procedures:
  - id: pet-body
    codes: ["78815"]          # order codes, as HL7 and DICOM name this procedure
    steps:
      - id: inject
        minutes: 10
        needs: [[injector], [nurse1, nurse2]]
        dose: {tracer: fdg, mbq: 300}
      - id: scan
        family: body
        minutes: {pet1: 20, pet2: 15}
        wait: {min_minutes: 55, max_minutes: 75, stretch: 0.1}
    holds:
      - {any_of: [chairs-a, chairs-b], from: inject, until: scan}
objective: {flow: 1, overtime: 3, shift: 0.2}
