# Six cameras along a corridor share one radio channel. A visitor walks past them, and each wants a
# high frame rate while it has the best view. At 35 s interference makes the channel dearer.
job: sensing
version: 1
rate_hz: 10                 # ticks a second
rounds: 2                   # exchanges of packets a tick
duration: 60                # seconds
seed: 0

# The price of one more hertz is the congestion times the team's total rate. Any congestion or
# interest is one number, or [time, value] points joined by straight lines; a repeated time makes
# a step.
congestion: [[35, 0.005], [35, 0.015]]

# interest            a robot senses at its interest over the price
# min_rate, max_rate  what its sensor can do, in hertz (min_rate defaults to 0.1)
robots:
  - {name: door, max_rate: 30, interest: [[0, 8], [10, 1]]}
  - {name: lobby, max_rate: 30, interest: [[2, 1], [12, 8], [22, 1]]}
  - {name: stairs, max_rate: 15, interest: [[13, 1], [23, 8], [33, 1]]}
  - {name: hall, max_rate: 30, interest: [[24, 1], [34, 8], [44, 1]]}
  - {name: lab, max_rate: 30, interest: [[35, 1], [45, 8], [55, 1]]}
  - {name: store, min_rate: 4, max_rate: 30, interest: [[46, 0.5], [56, 8]]}

network:
  links: line               # or ring, star, complete, or pairs such as [[door, lobby], ...]
  loss: 0.2
