# Three real TurtleBots track a fourth from their UWB ranges to it, out of a ROS 2 bag.
#
# The bag is rosbag2_2022_11_28-14_13_42, from the University of Turku's TIERS lab:
# https://github.com/TIERS/uwb-cooperative-mrs-localization (MIT licence). With your copy:
#
#     TIERS_BAG=path/to/the/bag dynadmm sim tiers_bag
version: 1
rate_hz: 10                 # with no `duration`, the run lasts as long as the bag

robots: [turtlebot3, turtlebot4, turtlebot5]
network:
  links: line

motion: {model: constant_velocity, accel_psd: 0.02}
sensor: {range_sigma: 0.2}
prior: {position: [4, 4], position_sigma: 3, velocity_sigma: 0.5}   # somewhere in the room

bag:
  path: $TIERS_BAG          # or a path, relative to this file
  stamps: header            # this bag's receive times are 48 days later
  truth: /vrpn_client_node/turtlebot1_cap/pose      # motion capture; used only for scoring
  # The bag does not say which UWB node is on which robot. These fit the motion capture best,
  # with the target at n_7. The three trackers' ranges to each other read about 0.39 m too long,
  # so that much is taken off; the target's truth has no part in that figure.
  robots:
    turtlebot3:
      pose: /vrpn_client_node/turtlebot3_cap/pose
      range: /uwb/tof/n_3/n_7/distance
      range_offset: 0.39
    turtlebot4:
      pose: /vrpn_client_node/turtlebot4_cap/pose
      range: /uwb/tof/n_4/n_7/distance
      range_offset: 0.39
    turtlebot5:
      pose: /vrpn_client_node/turtlebot5_cap/pose
      range: /uwb/tof/n_7/n_5/distance
      range_offset: 0.39
