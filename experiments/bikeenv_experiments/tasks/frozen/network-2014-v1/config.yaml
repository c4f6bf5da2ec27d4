version: 1
name: bay-area-network
description: Two vans at 35 stations, on real days. Takes about 5 minutes with --jobs 2.
data: bay-area-2014  # built in; --set data=FOLDER counts the trips in that folder instead
scenarios:
  - source: san-francisco
    name: san-francisco-2014
    trips: {files: trips.csv.gz, stations: stations.csv}
    demand: {validation_from: 2014-09-01, test_from: 2014-10-01}
policies:
  - oracle
  - do-nothing
  - random
  - half-full
  - {name: one-station, tune: &days {days: [15, 30, 60, 120], history: [training, trailing]}}
  - forecast
  - {name: sampling, tune: *days}
  - {name: ppo, training: {steps: 1000000}}
  - hindsight
seeds: [0, 1, 2, 3, 4]
training: {validation_episodes: 220}  # 22 days, 10 times each
evaluation: {episodes: 660, resample: week}  # 66 days, 10 times each
