# From theatre to clean side: rounds, soak, sinks, shifts, a fast track, test cycles and costs.
#
# The washers' capacity, the 60-minute cycle and the rounds every 40 minutes follow Ozturk et al.
# (2012), and the 15-minute soak follows Ozturk's thesis. A tenth of the sets are fast-track, as at
# University Hospitals Birmingham (2019). Every other value is assumed: put in your own.
#
# Look at the wait by cause. Here the sinks hold sets up for longer than the washers do, and the
# two options at the end show what that means for a purchase.

run_length: 5 d         # Monday to Friday; the run goes on until every set is washed
replications: 10
objective: flow_time
demand: 1               # 1.2 brings a fifth more sets in every stream
backlog_at: 07:00       # `backlog` counts the sets that are still unwashed at this time

programs:               # water in litres, energy in kWh and cost are for one cycle
  standard: {duration: 60, fail_rate: 2%, water: 180, energy: 9, cost: 4}
  eye: {duration: 60, family: eye, fail_rate: 2%, water: 200, energy: 10, cost: 5}

prices: {water: 0.004, energy: 0.25}      # of a litre and of a kWh; they count in `cost`

washers:
  - id: W               # W1 to W4
    count: 4
    capacity: 6         # DIN trays
    hours: {mon-fri: 07:00-22:00, sat: 07:00-12:00}
    end_by_closing: true                  # no cycle runs on in an empty department
    test_cycle: {duration: 30, water: 90, energy: 4, cost: 3}   # on opening, on each day of use
    breakdowns: {between: {exponential: 300 h}, repair: {lognormal: {mean: 3 h, sd: 1 h}}}
    cost_per_day: 40

staff:
  shifts:               # anybody on duty does any task
    - {name: early, count: 2, hours: {mon-fri: 07:00-15:00, sat: 07:00-12:00}}
    - {name: middle, count: 1, hours: {mon-fri: 10:00-18:00}}
    - {name: late, count: 2, hours: {mon-fri: 15:00-22:00}}
  cost_per_hour: 30     # of one person
  sinks: 2
  sink_cost_per_day: 15
  preclean: {triangular: [6, 10, 20]}     # minutes at a sink, for each set
  load: 3               # these two block the washer, before and after its cycle
  unload: 2

arrivals:               # with rounds or a transport, a stream's times are when its sets are used
  - name: theatres      # about 70 sets a day
    rate: {mon-fri: {09:00-13:00: 9, 13:00-17:00: 7, 17:00-20:00: 2}}    # sets an hour
    size: {choice: {0.5: 25, 1: 45, 2: 25, 3: 5}}     # DIN trays, with their weights
    collect: 40         # a round every 40 minutes
    transport: {triangular: [5, 10, 20]}
    soak: {min: 15, max: 2 h}             # from use to the start of the cycle
    due: 4 h            # after arrival
  - name: eye clinic    # about 6 sets a day, which share a cycle with no others
    rate: {mon-fri: {09:00-15:00: 1}}
    size: 1
    program: eye
    collect: [12:30, 15:30]
    transport: 15
    due: next 07:00
  - name: emergencies   # about 3 sets a night, which wait for the morning
    rate: {20:00-07:00: 0.25}
    size: {choice: {1: 60, 2: 40}}
    transport: 10
    due: next 12:00
  - name: fast-track    # about 9 sets a day, carried down at once and announced
    rate: {mon-fri: {09:00-18:00: 1}}
    size: {choice: {1: 60, 2: 40}}
    fast_track: true    # first at the sink and at the washers
    transport: 5
    soak: {min: 15, max: 50}
    notice: 30
    due: 100

policies: [first-fit, full-load, rolling]   # the others are compared with the first

options:                # each runs beside the department as it is, on the same arrivals
  fifth washer: {washers.0.count: 5}
  third sink: {staff.sinks: 3}
