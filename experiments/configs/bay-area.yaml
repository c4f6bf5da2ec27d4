# Bay Area Bike Share's trips of 2014. docs/findings.md says where to get them. Run with:
#   bikeenv run bay-area --set data=FOLDER --jobs 2
version: 1
name: bay-area
description: Real days at eight stations; needs --set data=FOLDER. Takes about 10 minutes with --jobs 2.
data: bay-area-2014
scenarios:
  - trips: &trips {files: trips.csv.gz, stations: stations.csv, station: 70}
    demand: &split {validation_from: 2014-09-01, test_from: 2014-10-01}
  - {trips: {<<: *trips, station: 69}, demand: *split}
  - {trips: {<<: *trips, station: 50}, demand: *split}
  - {trips: {<<: *trips, station: 60}, demand: *split}
  - {trips: {<<: *trips, station: 77}, demand: *split}
  - {trips: {<<: *trips, station: 61}, demand: *split}
  - {trips: {<<: *trips, station: 55}, demand: *split}
  - {trips: {<<: *trips, station: 74}, demand: *split}
# Every setting below was chosen on September, the planners' too.
policies:
  - oracle
  - do-nothing
  - half-full
  - forecast
  - sdp
  - {name: sampling, settings: {days: 80}}
  - {name: sampling, label: sampling-trailing, settings: {days: 100, history: trailing}}
  - ppo
  - name: hindsight
    label: hindsight-pooled
    pooled: true
    training: {steps: 4000000}
    settings: {n_envs: 512, last_spread: 1.5, weight_decay: 0.7}
seeds: [0, 1, 2, 3, 4]
training: {validation_episodes: 2200}  # 22 days, 100 times each
evaluation: {episodes: 3300}  # 66 days, 50 times each
