# A synthetic week of three MRI labs, for `slotwise blocks solve`.
# Penalties are for one slot, from 1 (best) to 10 (worst). What has none counts as 5.
id: example
slot_minutes: 30

labs:
  - id: mr1  # 3 T
    open: [{days: [mon, tue, wed, thu, fri], from: "08:00", to: "16:00"}]
    reserved: [{days: [wed], from: "13:00", to: "16:00"}]  # research
  - id: mr2  # 1.5 T, next to anaesthesia
    open: [{days: [mon, tue, wed, thu, fri], from: "08:00", to: "16:00"}]
  - id: mr3  # 1.5 T
    open:
      - {days: [mon, tue, wed, thu], from: "08:00", to: "16:00"}
      - {days: [fri], from: "08:00", to: "13:00"}

groups:
  - id: neuro
    demand_minutes: 540  # exactly this much in the week
    scan_minutes: 30  # blocks are multiples of it
    labs: {mr1: 1, mr3: 6}  # the labs that it can use, each with its penalty
    min_days: 3
    times:  # a later entry overrides an earlier one
      - {to: "12:00", penalty: 2}
      - {days: [fri], penalty: 8}
  - id: prostate
    demand_minutes: 360
    scan_minutes: 60
    labs: {mr1: 1, mr2: 4}
    min_days: 2
    max_labs: 1  # the coil is not carried about
    times: [{days: [tue, thu], penalty: 1}]
  - id: cardiac
    demand_minutes: 420
    block_minutes: [120, 180]  # the only lengths allowed
    labs: {mr2: 1, mr3: 2}
    min_days: 2
    one_lab_at_a_time: true  # one radiologist attends
    times: [{from: "12:00", penalty: 1}]
  - id: children
    demand_minutes: 360
    scan_minutes: 90
    labs: [mr2]
    available: [{days: [mon, wed, thu], from: "08:00", to: "12:30"}]  # they come fasting
    min_days: 2
  - id: breast
    demand_minutes: 240
    scan_minutes: 30
    labs: {mr3: 1, mr2: 3}
    min_days: 2
    times: [{days: [mon, thu], from: "08:00", to: "11:00", penalty: 1}]

open_time:  # all the time that no group has
  min_minutes: {mon: 720, tue: 720, wed: 600, thu: 720, fri: 600}  # summed over the labs
  midday: {from: "11:00", to: "13:00", min_minutes: 180}
  min_block_minutes: 60
  times:
    - {from: "10:00", to: "14:00", penalty: 2}
    - {labs: [mr1], from: "15:00", penalty: 1}  # for the day's urgent cases
