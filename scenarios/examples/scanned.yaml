# A small department with a synthetic export of its scans, to try `washplan fit` on.
#
# All its values are assumptions. scanned-export.csv has four simulated weeks of it, with some scans
# missed, doubled or a little late, as a tracking system would have them. A model that is fitted to
# the export can be compared with this file, which is the truth behind it.

run_length: 4 w
replications: 10

programs:
  standard: {duration: 45}
washers:
  - {id: W, count: 2, capacity: 6, hours: {mon-fri: 07:00-22:00}}

staff:
  preclean: {lognormal: {mean: 12, sd: 4}}      # minutes a set, at the sink
  shifts:
    - {name: sink, count: 1, hours: {mon-fri: 07:00-22:00}, tasks: [preclean]}
    - {name: packers, count: 2, hours: {mon-fri: 07:00-22:00}, tasks: [packing]}

stations:
  - {name: packing, time: {lognormal: {mean: 14, sd: 5}}}
  - name: steam
    programs: {wrapped: {duration: 55}}
    machines: [{id: S, capacity: 10}]

arrivals:
  - name: set
    rate: {mon-fri: {08:00-16:00: 2}}           # trolleys an hour
    sets: {integers: [1, 4]}

policies:
  - {name: full-load, label: today, fill: 0.8, patience: 30}
