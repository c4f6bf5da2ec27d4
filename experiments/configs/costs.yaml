version: 1
name: costs
description: What a price on each bike moved changes on commuter. Takes about 10 minutes with --jobs 2.
scenarios: [commuter]
policies:
  - oracle
  - do-nothing
  - half-full
  - forecast
  # With so many days, what it still loses to the SDP is the bias of planning in hindsight.
  - {name: sampling, settings: {days: 1000}}
  - sdp
  - ppo
  - hindsight
seeds: [0, 1, 2, 3, 4]
training: {validation_episodes: 5000}
evaluation: {episodes: 20000}
sweep:
  costs.move: [0, 0.1, 0.25, 0.5]
