version: 1
name: foresight
description: Learners that see the true flow, a forecast or neither. Takes about 6 minutes with --jobs 2.
scenarios: [commuter]
policies: [oracle, do-nothing, sdp, ppo, hindsight]
seeds: [0, 1, 2, 3, 4]
training: {validation_episodes: 20000}
evaluation: {episodes: 20000}
sweep:
  env.foresight: [perfect, forecast, none]
