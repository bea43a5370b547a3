# A whole department and seven theatres: are the trays back in time for surgery?
#
# The hospital, its theatre list and its prices are invented. The sterilisers' times and use of
# energy follow published figures, but every distribution is assumed. The two tables beside this
# file hold two weeks of cases, and the trays that each procedure needs.

replications: 10
objective: case_delay
currency: EUR
prices: {water: 0.004, energy: 0.25}       # for a litre and for a kWh

programs:
  standard: {duration: 48, water: 150, energy: 9}
washers:
  - {id: W, count: 3, capacity: 10, cost_per_day: 45}

staff:
  preclean: {lognormal: {mean: 8, sd: 3}}
  load: 2
  unload: 2
  sinks: 3
  sink_cost_per_day: 5
  cost_per_hour: 28
  shifts:
    - name: dirty
      count: 2
      hours: {mon-fri: 09:00-17:00}
      breaks: 12:30-13:00
      tasks: [preclean, washers]
    - name: dirty-late
      count: 1
      hours: {mon-fri: 14:00-22:00}
      breaks: 19:00-19:30
      tasks: [preclean, washers]
    - name: clean
      count: 2
      hours: {mon-fri: 07:00-15:00}
      breaks: 10:00-10:30
      tasks: [packing, steam, peroxide]
    - name: clean-late
      count: 3
      hours: {mon-fri: 15:00-23:00}
      breaks: 19:00-19:30
      tasks: [packing, steam, peroxide]

stations:
  - {name: packing, time: {lognormal: {mean: 14, sd: 6}}, places: 4, send_back: 2%, cost_per_day: 5}
  - name: steam
    programs:
      wrapped: {duration: 55, fail_rate: 1%, energy: 18, water: 570}
    machines:
      - id: S
        count: 2
        capacity: 12
        cost_per_day: 60
        hours: {mon-fri: 06:00-23:00}
        test_cycle: {duration: 50, energy: 12, water: 400}
        standby: {energy: 3.9, water: 60}
    load: 5
    unload: 5
  - name: peroxide                         # low temperature, for what steam would damage
    programs:
      standard: {duration: 45, energy: 2, cost: 9}
    machines:
      - {id: P, count: 1, capacity: 4, cost_per_day: 70}
    load: 2
    unload: 2
  - {name: cooling, delay: 45}

trays:
  basic: {stock: 22, size: 2, cost_per_day: 2, route: [packing, steam, cooling], back_by: 24 h}
  minor:
    stock: 22
    size: 1
    cost_per_day: 1
    route: [packing, steam, cooling]
    back_by: 24 h
    at: {packing: {time: {lognormal: {mean: 9, sd: 4}}}}
  hip:
    stock: 12
    size: 2
    cost_per_day: 8
    route: [packing, steam, cooling]
    back_by: 24 h
    at: {packing: {time: {lognormal: {mean: 22, sd: 8}}}}
  knee:
    stock: 12
    size: 2
    cost_per_day: 8
    route: [packing, steam, cooling]
    back_by: 24 h
    at: {packing: {time: {lognormal: {mean: 22, sd: 8}}}}
  power: {stock: 14, size: 1, cost_per_day: 9, route: [packing, steam, cooling], back_by: 24 h}
  lap: {stock: 12, size: 1, cost_per_day: 4, route: [packing, steam, cooling], back_by: 24 h}
  cysto: {stock: 13, size: 1, cost_per_day: 5, route: [packing, steam, cooling], back_by: 24 h}
  camera:
    stock: 22
    size: 1
    cost_per_day: 10
    route: [packing, peroxide]
    back_by: 24 h
    at: {packing: {time: {lognormal: {mean: 6, sd: 2}}}}

cases:
  - name: theatres
    file: sterile-loop-cases.csv           # id, scheduled, room, procedure, duration
    lookup: {by: procedure, file: sterile-loop-trays.csv}
    overrun: {normal: {mean: 5, sd: 12}}
    transport: 10
    notice: 1 d
    cancel_after: 4 h
    called_off: 3%

policies: [first-fit, needed-first]
