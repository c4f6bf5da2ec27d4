version: 1
name: bay-area-general
description: The agent general at each of San Francisco's 35 stations. Takes about 3 minutes with --jobs 2.
data: bay-area-2014  # built in; --set data=FOLDER counts the trips in that folder instead
scenarios:
  - trips: &trips {files: trips.csv.gz, stations: stations.csv, station: 39}
  - trips: {<<: *trips, station: 41}
  - trips: {<<: *trips, station: 42}
  - trips: {<<: *trips, station: 45}
  - trips: {<<: *trips, station: 46}
  - trips: {<<: *trips, station: 47}
  - trips: {<<: *trips, station: 48}
  - trips: {<<: *trips, station: 49}
  - trips: {<<: *trips, station: 50}
  - trips: {<<: *trips, station: 51}
  - trips: {<<: *trips, station: 54}
  - trips: {<<: *trips, station: 55}
  - trips: {<<: *trips, station: 56}
  - trips: {<<: *trips, station: 57}
  - trips: {<<: *trips, station: 58}
  - trips: {<<: *trips, station: 59}
  - trips: {<<: *trips, station: 60}
  - trips: {<<: *trips, station: 61}
  - trips: {<<: *trips, station: 62}
  - trips: {<<: *trips, station: 63}
  - trips: {<<: *trips, station: 64}
  - trips: {<<: *trips, station: 65}
  - trips: {<<: *trips, station: 66}
  - trips: {<<: *trips, station: 67}
  - trips: {<<: *trips, station: 68}
  - trips: {<<: *trips, station: 69}
  - trips: {<<: *trips, station: 70}
  - trips: {<<: *trips, station: 71}
  - trips: {<<: *trips, station: 72}
  - trips: {<<: *trips, station: 73}
  - trips: {<<: *trips, station: 74}
  - trips: {<<: *trips, station: 75}
  - trips: {<<: *trips, station: 76}
  - trips: {<<: *trips, station: 77}
  - trips: {<<: *trips, station: 82}
# Nothing is trained or tuned, so one fold without validation days is enough.
folds: [{validation_from: 2014-05-01, test_from: 2014-05-01}]
policies: [oracle, do-nothing, half-full, sdp, adaptive, {agent: general}]
evaluation: {episodes: 1750}  # 175 days, 10 times each
