# Twenty roaming robots on poor radios: links come and go with distance, losses come in bursts,
# packets are late, and two robots restart. Every key is described in docs/scenarios.md.
version: 1
rate_hz: 10
duration: 60

target: {route: circle, start: [14, 0], center: [0, 0], speed: 1.5}
motion: {model: constant_velocity, accel_psd: 0.3}

sensor:
  kind: range_bearing
  range_sigma: 0.3
  bearing_sigma: 0.05
  reach: 12
  misses: 0.1               # one look in ten sees nothing
  outliers: 0.02            # one detection in fifty is of something else

robots:
  # An entry with a `count` is a group: rover0 to rover15, on a grid centred on the origin.
  # Each roams at random within `radius` of its place.
  - {name: rover, count: 16, layout: grid, spacing: 10, route: random, radius: 3, speed: 0.8}
  # mast0 to mast3 stand still. Their UWB radios are 3 m up, and range twice a second.
  - name: mast
    count: 4
    layout: grid
    spacing: 20
    sensor: {kind: range, range_sigma: 0.15, reach: 20, height: 3, rate_hz: 2}

network:
  range: 14                 # robots this near hear each other
  loss: 0.25
  burst: 5                  # losses come in runs of five packets, on average
  delay: 0.05               # seconds, for every packet
  jitter: 0.1               # up to this much more, so packets overtake each other
  duplicate: 0.02
  outages:
    - {start: 20, end: 30, robots: [rover5, rover9]}      # off, then back knowing nothing
    - {start: 40, end: 45, links: [[mast1, rover2], [mast1, rover3]]}
