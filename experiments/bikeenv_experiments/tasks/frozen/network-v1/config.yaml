version: 1
name: network
description: Two vans at 35 stations, on sampled days. Takes about 5 minutes with --jobs 2.
scenarios: [san-francisco]
policies:
  - oracle
  - do-nothing
  - random
  - half-full
  - {name: one-station, settings: {days: 200}}
  - forecast
  - {name: sampling, settings: {days: 200}}
  - {name: ppo, training: {steps: 1000000}}
  - hindsight
seeds: [0, 1, 2, 3, 4]
training: {validation_episodes: 200}
evaluation: {episodes: 1000}
