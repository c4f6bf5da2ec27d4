version: 1
name: commuter
description: Every policy on commuter, with a forecast. Takes about 7 minutes with --jobs 2.
scenarios: [commuter]
policies:
  - oracle
  - do-nothing
  - random
  - half-full
  - forecast
  - sampling
  # With so many days, what it still loses to the SDP is the bias of planning in hindsight.
  - {name: sampling, label: sampling-3000, settings: {days: 3000}}
  - sdp
  - adaptive
  - ppo
  - maskable-ppo
  - a2c
  - dqn
  - sac
  - hindsight
seeds: [0, 1, 2, 3, 4]
training: {validation_episodes: 20000}
evaluation: {episodes: 20000}
