# A whole department, from the theatres to the store: are the trays back in time for surgery?
#
# The department is invented, and every distribution and price is assumed.

run_length: 12 d
replications: 20
objective: case_delay
currency: EUR
prices: {water: 0.004, energy: 0.25}

programs:
  standard: {duration: 48, water: 150, energy: 9}
washers:
  - {id: W, count: 2, capacity: 10, cost_per_day: 45}

staff:
  preclean: {lognormal: {mean: 8, sd: 3}}
  cost_per_hour: 28
  shifts:
    - {name: dirty, count: 1, hours: 07:00-23:00, tasks: [preclean, washers]}
    - {name: clean, count: 2, hours: 07:00-23:00, tasks: [packing, steam], breaks: [12:00-12:30]}

stations:
  - {name: packing, time: {lognormal: {mean: 16, sd: 7}}, places: 4, send_back: 2%, cost_per_day: 5}
  - name: steam
    programs:
      wrapped: {duration: 55, fail_rate: 1%, energy: 18, water: 570}
    machines:
      - {id: S, count: 2, capacity: 12, cost_per_day: 60, standby: {energy: 3.9, water: 60}}
    load: 5
    unload: 5
  - {name: cooling, delay: 30}

trays:
  basic: {stock: 14, size: 2, cost_per_day: 2}
  hip: {stock: 12, size: 2, cost_per_day: 8, at: {packing: {time: 25}}}
  lap: {stock: 11, size: 1, cost_per_day: 4}
  camera: {stock: 11, size: 1, cost_per_day: 10}

cases:
  - name: hips
    rate: {mon-fri: {07:30-18:00: 0.6}}
    needs: {basic: 1, hip: 2}
    duration: {lognormal: {mean: 80, sd: 25}}
    transport: 10
    notice: 1 d
  - name: keyhole
    rate: {mon-fri: {07:30-18:00: 1.2}}
    needs: {basic: 1, lap: 1, camera: 1}
    duration: {lognormal: {mean: 80, sd: 25}}
    transport: 10
    notice: 1 d

policies: [first-fit, needed-first]
