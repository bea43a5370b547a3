# One person cleans every set and loads three washers, so each extra cycle holds up the sink.
#
# Every value is assumed: put in your own. Today a washer starts as soon as a set is ready, so it
# runs nearly empty, and loading it takes the one person away from the sink. Waiting for a fuller
# load leaves more time for the sink, and so shortens the wait.
# A bare time is minutes; 90 s, 1.5 h, 2 d and 8:30 work too. Day 1 is a Monday.

run_length: 5 d         # sets arrive for this long, and the run goes on until all are washed
replications: 30        # the week is drawn this many times; every policy meets the same weeks
currency: EUR

programs:               # water in litres, energy in kWh and the chemicals' cost are for one cycle
  standard: {duration: 50, water: 180, energy: 9, cost: 4}
prices: {water: 0.004, energy: 0.25}      # of a litre and of a kWh

washers:
  - {id: W, count: 3, capacity: 8}        # W1 to W3, which hold 8 DIN baskets each

staff:
  count: 1                                # on duty at any one time
  hours: {mon-fri: 08:00-24:00}
  preclean: {triangular: [4, 6, 11]}      # minutes at the sink, for each set
  load: 5                                 # minutes to load a washer and record its cycle
  unload: 3

arrivals:
  - name: theatres                        # about 54 sets a day
    rate: {mon-fri: {09:00-18:00: 6}}     # sets an hour
    size: {choice: {1: 60, 2: 40}}        # DIN baskets, with their weights

policies:               # the others are compared with the first
  - first-fit           # start at once, with every waiting set that fits
  - {name: full-load, fill: 0.7, patience: 45}   # wait to be 70% full, for 45 minutes at most
