version: 1
name: dispatch-2014
description: One van that chooses its stops, on real days. Takes about 20 minutes with --jobs 2.
scenarios: [san-francisco-2014-dispatch]
policies:
  - do-nothing
  - random
  - half-full
  - name: greedy
    tune: &grid {days: [20, 40], fade: [0.88, 0.92, 0.96], discount: [0.7, 0.8], minute_cost: [0.02, 0.05]}
  - {name: beam, tune: *grid}
  - clairvoyant
  - agent: general-dispatch
  - pointer
  - name: ppo
    training: {steps: 1000000}
    settings: {n_steps: 32, n_epochs: 3, learning_rate: 3e-3, gae_lambda: 0.7, gamma: 0.9, ent_coef: 0.003}
seeds: [0, 1, 2, 3, 4]
training: {validation_episodes: 110}  # 22 days, 5 times each
evaluation: {episodes: 660, resample: week}  # 66 days, 10 times each
