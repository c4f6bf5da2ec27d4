version: 1
name: bay-area
description: Real days at eight stations, in four folds. Takes about 25 minutes with --jobs 2.
data: bay-area-2014  # built in; --set data=FOLDER counts the trips in that folder instead
scenarios:
  - trips: &trips {files: trips.csv.gz, stations: stations.csv, station: 70}
  - trips: {<<: *trips, station: 69}
  - trips: {<<: *trips, station: 50}
  - trips: {<<: *trips, station: 60}
  - trips: {<<: *trips, station: 77}
  - trips: {<<: *trips, station: 61}
  - trips: {<<: *trips, station: 55}
  - trips: {<<: *trips, station: 74}
folds:
  - {validation_from: 2014-04-01, test_from: 2014-05-01}
  - {validation_from: 2014-06-01, test_from: 2014-07-01}
  - {validation_from: 2014-08-01, test_from: 2014-09-01}
  - {validation_from: 2014-10-01, test_from: 2014-11-01}
# Each fold tunes the planners, and picks each learner's model, on its own validation month.
policies:
  - oracle
  - do-nothing
  - half-full
  - forecast
  - sdp
  - {name: sdp, label: sdp-tuned, pooled: true, tune: {forecast_days: [5, 10, 15, 20, 30, 40]}}
  - name: sampling
    label: sampling-tuned
    pooled: true
    tune: {days: [15, 25, 40, 80], history: [training, trailing]}
  - adaptive
  - name: adaptive
    label: adaptive-tuned
    pooled: true
    tune: {shape_days: [8, 15, 30], strength: [0.15, 0.6], dispersion: [1, 1.5]}
  - agent: general
  - {name: ppo, training: {steps: 150000}}  # one agent for each station, since it cannot pool them
  - name: hindsight
    pooled: true
    settings: &pooled {n_envs: 512, weight_decay: 1.5}
  - name: hindsight
    label: hindsight-recent
    pooled: true
    settings: {<<: *pooled, recent_days: true}
  - name: hindsight
    label: general-tuned
    start_from: general
    pooled: true
    training: {steps: 500000}
    settings: {n_envs: 512, learning_rate: 5e-4, first_spread: 1.5, last_spread: 1}
seeds: [0, 1, 2, 3, 4]
training: {steps: 1000000, evaluations: 5, validation_episodes: 660}
evaluation: {episodes: 1760}  # about 44 days, 40 times each
